import { EuiHealth, EuiPanel, EuiSpacer, EuiText } from '@elastic/eui';
import type { KeyboardEvent, ReactElement } from 'react';
import React, { useCallback, useEffect, useRef, useState } from 'react';
import type { TimelinePoint, TimelineRange, TimelineResponse } from '../../../common/api';
import { MINUTE } from '../../../common/duration';
import { Toggle } from '../components/choice';
import { Note, Row, Section } from '../components/layout';
import { Loaded } from '../components/loaded';
import { formatCount, formatMillis, formatTimeOfDay } from '../format';
import { useServices } from '../services';
import { LIVE, useResource } from '../use_resource';
import type { Chart } from './draw_chart';
import { CHART_HEIGHT, CHART_STYLE, drawChart } from './draw_chart';
import { OUTCOMES } from './outcomes';

const TOOLTIP_WIDTH = 220;
const SPREAD = { justifyContent: 'space-between' };

const StepDetails = ({ point, stepMs }: { point: TimelinePoint; stepMs: number }): ReactElement => (
  <EuiPanel paddingSize="s" hasShadow data-test-subj="queryCacheChartTooltip">
    <EuiText size="xs">
      <strong>
        {formatTimeOfDay(point.time)} to {formatTimeOfDay(point.time + stepMs)}
      </strong>
      {OUTCOMES.map(({ key, label, color }) => (
        <Row key={key} style={SPREAD}>
          <EuiHealth color={color} textSize="xs">
            {label}
          </EuiHealth>
          {formatCount(point[key])}
        </Row>
      ))}
      <Row style={SPREAD}>
        <span>Cluster time saved</span>
        {formatMillis(point.saved_ms)}
      </Row>
    </EuiText>
  </EuiPanel>
);

const Bars = ({ timeline }: { timeline: TimelineResponse }): ReactElement => {
  const { darkMode } = useServices().host;
  const canvas = useRef<HTMLDivElement>(null);
  const [chart, setChart] = useState<Chart>();
  const [step, setStep] = useState(-1);

  useEffect(() => {
    if (!canvas.current) return undefined;
    const drawn = drawChart(canvas.current, darkMode);
    setChart(drawn);
    return drawn.destroy;
  }, [darkMode]);
  useEffect(() => chart?.show(timeline), [chart, timeline]);

  const last = timeline.points.length - 1;
  const onKeyDown = (event: KeyboardEvent): void => {
    const moves: Record<string, number> = {
      ArrowLeft: Math.max(0, step - 1),
      ArrowRight: Math.min(last, step + 1),
      Home: 0,
      End: last,
      Escape: -1,
    };
    const next = moves[event.key];
    if (next === undefined) return;
    event.preventDefault();
    setStep(next);
  };
  const point = timeline.points[step];
  const place = point && chart?.placeOf(step);
  return (
    <div
      role="application"
      aria-label="Chart of searches over time. The left and right arrow keys read each step."
      tabIndex={0}
      style={{ position: 'relative' }}
      onKeyDown={onKeyDown}
      onFocus={() => setStep(point ? step : last)}
      onBlur={() => setStep(-1)}
      onMouseMove={(event) =>
        setStep(chart?.stepAt(event.clientX - event.currentTarget.getBoundingClientRect().left) ?? -1)
      }
      onMouseLeave={() => setStep(-1)}
    >
      <style>{CHART_STYLE}</style>
      <div ref={canvas} className="queryCacheChart" style={{ height: CHART_HEIGHT, overflow: 'hidden' }} />
      {place && <div style={{ position: 'absolute', ...place, background: '#8080802e' }} />}
      <div aria-live="polite" aria-atomic>
        {place && (
          <div
            style={{
              position: 'absolute',
              top: place.top,
              left: step > last / 2 ? place.left - TOOLTIP_WIDTH - 8 : place.left + place.width + 8,
              width: TOOLTIP_WIDTH,
              pointerEvents: 'none',
            }}
          >
            <StepDetails point={point} stepMs={timeline.step_ms} />
          </div>
        )}
      </div>
    </div>
  );
};

const Legend = ({ points }: TimelineResponse): ReactElement => (
  <Row gap={24} style={{ rowGap: 8 }}>
    {OUTCOMES.map(({ key, label, color, meaning }) => (
      <div key={key}>
        <EuiHealth color={color}>
          <span>
            {label} <strong>{formatCount(points.reduce((sum, point) => sum + point[key], 0))}</strong>
          </span>
        </EuiHealth>
        <div style={{ paddingLeft: 20 }}>
          <Note size="xs">{meaning}</Note>
        </div>
      </div>
    ))}
  </Row>
);

export const Timeline = (): ReactElement => {
  const { api } = useServices();
  const [range, setRange] = useState<TimelineRange>('hour');
  const timeline = useResource(
    useCallback(() => api('GET timeline', { query: { range } }), [api, range]),
    LIVE,
  );
  const minutes = (timeline.data?.step_ms ?? MINUTE) / MINUTE;
  return (
    <Section
      title={minutes === 1 ? 'Searches per minute' : `Searches per ${minutes} minutes`}
      actions={
        <Toggle
          label="Time range"
          options={{ hour: 'Last hour', day: 'Last day' }}
          value={range}
          onChange={setRange}
        />
      }
    >
      <div style={{ minHeight: CHART_HEIGHT + 48 }}>
        <Loaded resource={timeline} what="the chart">
          {(data) => (
            <>
              <Bars timeline={data} />
              <EuiSpacer size="s" />
              <Legend {...data} />
            </>
          )}
        </Loaded>
      </div>
    </Section>
  );
};
