import type { EuiBasicTableColumn } from '@elastic/eui';
import { EuiBasicTable, EuiPagination, EuiSpacer } from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React, { useState } from 'react';
import { Row } from './layout';

export interface Column<T> {
  name: string;
  render(row: T): ReactNode;
  /** Makes the column sortable. */
  value?(row: T): number;
  align?: 'right';
  width?: string;
}

export const numberColumn = <T,>(
  name: string,
  value: (row: T) => number,
  format: (value: number) => string,
  width = '11%',
): Column<T> => ({ name, value, render: (row) => format(value(row)), align: 'right', width });

interface TableProps<T> {
  caption: string;
  rows: T[];
  idOf(row: T): string;
  columns: Array<Column<T> | false>;
  empty: string;
  pageSize?: number;
}

type Item<T> = { id: string; row: T } & Record<string, unknown>;

/** EUI's in-memory table goes back to its first page whenever its rows change, and ours change every few seconds. */
export function Table<T>({
  caption,
  rows,
  idOf,
  columns,
  empty,
  pageSize = 10,
}: TableProps<T>): ReactElement {
  const [sort, setSort] = useState<{ field: string; direction: 'asc' | 'desc' }>();
  const [wantedPage, setPage] = useState(0);
  const shown = columns.filter((column) => column !== false);

  const value = shown.find(({ name }) => name === sort?.field)?.value;
  const sign = sort?.direction === 'asc' ? 1 : -1;
  const sorted = value ? [...rows].sort((a, b) => sign * (value(a) - value(b))) : rows;
  const pageCount = Math.ceil(rows.length / pageSize);
  const page = Math.max(0, Math.min(wantedPage, pageCount - 1));

  const sortBy = (field: string): void => {
    const again = field === sort?.field && sort.direction === 'desc';
    setSort({ field, direction: again ? 'asc' : 'desc' });
    setPage(0);
  };
  const euiColumns = shown.map(
    ({ name, render, value: sortable, align, width }): EuiBasicTableColumn<Item<T>> => ({
      field: name,
      name,
      align,
      width,
      sortable: sortable !== undefined,
      render: (_: unknown, { row }: Item<T>) => (
        <div style={{ minWidth: 0, overflowWrap: 'anywhere' }}>{render(row)}</div>
      ),
    }),
  );
  return (
    <div>
      <EuiBasicTable<Item<T>>
        tableCaption={caption}
        items={sorted.slice(page * pageSize, (page + 1) * pageSize).map((row) => ({ id: idOf(row), row }))}
        itemId="id"
        columns={euiColumns}
        sorting={{ sort }}
        onChange={(criteria: { sort?: { field: string } }) => criteria.sort && sortBy(criteria.sort.field)}
        noItemsMessage={empty}
      />
      {pageCount > 1 && (
        <>
          <EuiSpacer size="s" />
          <Row style={{ justifyContent: 'flex-end' }}>
            <EuiPagination
              aria-label={`Pages of ${caption}`}
              pageCount={pageCount}
              activePage={page}
              onPageClick={setPage}
            />
          </Row>
        </>
      )}
    </div>
  );
}
