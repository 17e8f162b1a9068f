import { EuiCallOut, EuiCode } from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React, { useState } from 'react';
import type { ExplainedQuery, ExplainResponse } from '../../../common/api';
import type { PlannedAggregation, SlicePlanSummary } from '../../../common/slices';
import { DECLINE_REASONS } from '../../../common/slices';
import { Toggle } from '../components/choice';
import { Code } from '../components/code';
import { Columns, Facts, Heading, Note, Section, Stack } from '../components/layout';
import { Table } from '../components/table';
import { formatDateTime, formatMillis, plural } from '../format';
import type { Difference } from './differences';
import { differencesOf } from './differences';

const WINDOW_KINDS = { sliding: 'sliding', fixed_start: 'with a fixed start', fixed: 'fixed' };

const spanWords = ({ from, to }: { from: number; to: number }): string =>
  `${formatDateTime(from)} to ${formatDateTime(to)}`;

const SOURCES = {
  slices: 'Slices',
  top_terms: 'The top terms of each slice',
  direct: 'The cluster, each time',
};

const whyDirect = (aggregation: PlannedAggregation): string => {
  if (aggregation.from !== 'direct') return '';
  const { reason, detail, kind } = aggregation;
  return [DECLINE_REASONS[reason], detail !== kind && detail].filter(Boolean).join(' ');
};

const Sources = ({ aggregations }: { aggregations: PlannedAggregation[] }): ReactElement => (
  <Table<PlannedAggregation>
    caption="Where each aggregation comes from"
    rows={aggregations}
    idOf={({ path }) => path}
    empty="None."
    columns={[
      { name: 'Aggregation', render: ({ path }) => path },
      { name: 'Type', render: ({ kind }) => kind },
      { name: 'Comes from', render: ({ from }) => SOURCES[from] },
      aggregations.some(whyDirect) && { name: 'Why', width: '40%', render: whyDirect },
    ]}
  />
);

const planWords = (plan: SlicePlanSummary | undefined): ReactNode => {
  if (!plan) return 'Not used for this search.';
  if (!plan.sliceable)
    return ['Not used.', DECLINE_REASONS[plan.reason], plan.detail].filter(Boolean).join(' ');
  return (
    <>
      {plural(plan.slice_count, 'slice')} of {formatMillis(plan.slice_ms)} on {plan.field}
      {plan.edges.map((edge) => (
        <Note key={edge.from} size="xs">
          Fetched each time: {spanWords(edge)}
        </Note>
      ))}
    </>
  );
};

const factsOf = ({
  rule,
  ttl,
  window,
  plan,
  cacheable,
  original,
}: ExplainResponse): Array<[string, ReactNode]> => {
  const facts: Array<[string, ReactNode]> = [['Rule', rule ?? 'None matches']];
  // A statement names its indices itself.
  if (typeof original.body.query !== 'string') facts.push(['Index', original.index ?? 'None given, so all']);
  if (ttl !== undefined)
    facts.push([
      'An answer is reused',
      ttl === 'exact' ? 'While the data is unchanged' : `For ${formatMillis(ttl)}`,
    ]);
  if (window) {
    facts.push([
      'Time window',
      <>
        {formatMillis(window.to - window.from)}, {WINDOW_KINDS[window.kind]}
        <Note size="xs">{spanWords(window)}</Note>
      </>,
    ]);
  }
  if (cacheable) facts.push(['Slice plan', planWords(plan)]);
  return facts;
};

const textOf = ({ index, params, body }: ExplainedQuery): string =>
  JSON.stringify({ index, ...(Object.keys(params).length > 0 && { params }), body }, undefined, 2);

const MAX_VALUE_LENGTH = 200;

const valueWords = (json: string | undefined): ReactNode =>
  json === undefined ? (
    <Note>Left out</Note>
  ) : (
    json.slice(0, MAX_VALUE_LENGTH) + (json.length > MAX_VALUE_LENGTH ? '…' : '')
  );

const FORMS = { normalised: 'In the key', sent: 'Sent to the cluster' };

const Comparison = ({
  original,
  ...forms
}: Required<Pick<ExplainResponse, 'original' | keyof typeof FORMS>>): ReactElement => {
  const [form, setForm] = useState<keyof typeof FORMS>('normalised');
  return (
    <Stack>
      <Heading
        level="h3"
        title="The query, before and after"
        actions={<Toggle label="Compare with" options={FORMS} value={form} onChange={setForm} />}
      />
      <Table<Difference>
        caption="Parts that change"
        rows={differencesOf(original, forms[form])}
        idOf={({ path }) => path}
        empty="Nothing changes."
        columns={[
          { name: 'Part', width: '44%', render: ({ path }) => path },
          { name: 'As given', render: ({ before }) => valueWords(before) },
          { name: FORMS[form], render: ({ after }) => valueWords(after) },
        ]}
      />
      <Columns min={340}>
        <Stack gap={4}>
          <Note size="xs">As given</Note>
          <Code text={textOf(original)} language="json" />
        </Stack>
        <Stack gap={4}>
          <Note size="xs">{FORMS[form]}</Note>
          <Code text={textOf(forms[form])} language="json" />
        </Stack>
      </Columns>
    </Stack>
  );
};

export const Explanation = ({ result }: { result: ExplainResponse }): ReactElement => {
  const { cacheable, why_not: whyNot, key, original, normalised, sent, plan } = result;
  return (
    <Section title="Result">
      <Stack>
        <EuiCallOut
          color={cacheable ? 'success' : 'warning'}
          iconType={cacheable ? 'check' : 'alert'}
          title={cacheable ? 'This search can be cached' : 'This search goes around the cache'}
        >
          {whyNot && <p>{whyNot}</p>}
        </EuiCallOut>
        <Facts min={200} facts={factsOf(result)} />
        {key && <Facts min={1000} facts={[['Key', <EuiCode key="key">{key}</EuiCode>]]} />}
        {cacheable && plan?.sliceable && plan.aggregations.length > 0 && (
          <Sources aggregations={plan.aggregations} />
        )}
        {normalised && sent ? (
          <Comparison original={original} normalised={normalised} sent={sent} />
        ) : (
          <Code text={textOf(original)} language="json" />
        )}
      </Stack>
    </Section>
  );
};
