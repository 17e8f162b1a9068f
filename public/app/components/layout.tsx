import { EuiPanel, EuiSpacer, EuiText, EuiTitle } from '@elastic/eui';
import type { CSSProperties, ReactElement, ReactNode } from 'react';
import React from 'react';

// EUI's flex groups space their items by margins in some hosts and by gaps in others. These are the same in all.

interface BoxProps {
  children: ReactNode;
  gap?: number;
  style?: CSSProperties;
}

export const Row = ({ children, gap = 12, style }: BoxProps): ReactElement => (
  <div style={{ display: 'flex', flexWrap: 'wrap', alignItems: 'center', gap, ...style }}>{children}</div>
);

export const Stack = ({ children, gap = 16 }: BoxProps): ReactElement => (
  <div style={{ display: 'grid', gridTemplateColumns: 'minmax(0, 1fr)', alignContent: 'start', gap }}>
    {children}
  </div>
);

/** As many equal columns as fit at `min` pixels each. */
export const Columns = ({ children, min, gap = 16 }: BoxProps & { min: number }): ReactElement => (
  <div
    style={{
      display: 'grid',
      gridTemplateColumns: `repeat(auto-fit, minmax(min(${min}px, 100%), 1fr))`,
      gap,
    }}
  >
    {children}
  </div>
);

export const Note = ({ children, size = 's' }: { children: ReactNode; size?: 'xs' | 's' }): ReactElement => (
  <EuiText size={size} color="subdued" style={{ overflowWrap: 'anywhere' }}>
    {children}
  </EuiText>
);

interface HeadingProps {
  title: string;
  level?: 'h2' | 'h3';
  note?: ReactNode;
  actions?: ReactNode;
}

export const Heading = ({ title, level: Level = 'h2', note, actions }: HeadingProps): ReactElement => (
  <Row style={{ justifyContent: 'space-between', alignItems: note ? 'flex-start' : 'center' }}>
    <div style={{ flex: '1 1 240px', minWidth: 0, overflowWrap: 'anywhere' }}>
      <EuiTitle size={Level === 'h2' ? 'xs' : 'xxs'}>
        <Level>{title}</Level>
      </EuiTitle>
      {note && <Note>{note}</Note>}
    </div>
    {actions && (
      <Row gap={8} style={{ minWidth: 0 }}>
        {actions}
      </Row>
    )}
  </Row>
);

export const Section = ({ children, ...heading }: HeadingProps & { children: ReactNode }): ReactElement => (
  <EuiPanel hasBorder hasShadow={false} paddingSize="m" role="region" aria-label={heading.title}>
    <Heading {...heading} />
    <EuiSpacer size="m" />
    {children}
  </EuiPanel>
);

/** Labelled values, side by side. */
export const Facts = ({
  facts,
  min = 160,
}: {
  facts: Array<[string, ReactNode]>;
  min?: number;
}): ReactElement => (
  <dl
    style={{
      display: 'grid',
      gridTemplateColumns: `repeat(auto-fill, minmax(min(${min}px, 100%), 1fr))`,
      gap: 16,
    }}
  >
    {facts.map(([label, value]) => (
      <div key={label} style={{ minWidth: 0, overflowWrap: 'anywhere' }}>
        <dt>
          <Note size="xs">{label}</Note>
        </dt>
        <dd>
          <EuiText size="s">{value}</EuiText>
        </dd>
      </div>
    ))}
  </dl>
);
