import { EuiButton, EuiFormRow, EuiTextArea } from '@elastic/eui';
import type { KeyboardEvent, ReactElement } from 'react';
import React, { useEffect, useRef, useState } from 'react';
import type { ExplainRequest, ExplainResponse } from '../../../common/api';
import { CODE_FONT } from '../components/code';
import { Columns, Heading, Note, Row, Stack } from '../components/layout';
import { Failure } from '../components/loaded';
import { TextField } from '../components/text_field';
import { useServices } from '../services';
import { useAction } from '../use_action';
import { useDraft } from '../use_draft';
import { Explanation } from './explanation';
import { readRequest } from './read_request';
import { RecentSearches } from './recent_searches';

const EMPTY = { text: '', index: '', app: '', dashboard: '' };

const EXAMPLE = `GET logs-*/_search
{ "size": 0, "query": { "range": { "@timestamp": { "gte": "now-7d" } } } }`;

const requestOf = ({ text, ...context }: typeof EMPTY): ExplainRequest => {
  const given = Object.entries(context).flatMap(([name, value]) =>
    value.trim() === '' ? [] : [[name, value.trim()]],
  );
  return { ...Object.fromEntries(given), ...readRequest(text) };
};

export const TesterPage = (): ReactElement => {
  const { api } = useServices();
  const [form = EMPTY, setForm] = useDraft<typeof EMPTY>('tester');
  const [result, setResult] = useState<ExplainResponse>();
  const action = useAction();
  const output = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (result || action.error) output.current?.focus();
  }, [result, action.error]);

  const test = (request: () => ExplainRequest): void =>
    action.run(async () => {
      setResult(undefined);
      setResult(await api('POST explain', { body: request() }));
    });
  const testPasted = (): void => test(() => requestOf(form));
  const onKeyDown = ({ key, ctrlKey, metaKey }: KeyboardEvent): void => {
    if (key === 'Enter' && (ctrlKey || metaKey)) testPasted();
  };
  const field = (name: keyof typeof EMPTY, label: string, help: string): ReactElement => (
    <TextField
      label={label}
      help={help}
      value={form[name]}
      onChange={(value) => setForm({ ...form, [name]: value })}
    />
  );
  return (
    <Stack>
      <Heading
        title="Tester"
        note="See what the saved rules would do with a search of yours. It is not run, and nothing is stored."
      />
      <div>
        <EuiFormRow
          label="Search"
          helpText="Paste it from the Inspector or Console, as a curl command, or as ES|QL."
          fullWidth
        >
          <EuiTextArea
            fullWidth
            rows={8}
            spellCheck={false}
            style={CODE_FONT}
            placeholder={EXAMPLE}
            value={form.text}
            onChange={({ target }) => setForm({ ...form, text: target.value })}
            onKeyDown={onKeyDown}
          />
        </EuiFormRow>
      </div>
      <Columns min={200}>
        {field('index', 'Index', 'Used if the pasted search names none.')}
        {field('app', 'App', 'Optional, such as dashboards or discover.')}
        {field('dashboard', 'Dashboard', 'Optional: its title or its id.')}
      </Columns>
      <Row>
        <EuiButton fill iconType="play" isLoading={action.busy} onClick={testPasted}>
          Test search
        </EuiButton>
        <Note size="xs">Or pick a recent search below.</Note>
      </Row>
      <div
        ref={output}
        tabIndex={-1}
        style={{ outline: 'none', scrollMarginTop: 120 }}
        data-test-subj="queryCacheTestResult"
      >
        {action.error !== undefined && (
          <Failure title="The search could not be tested" error={action.error} />
        )}
        {result && <Explanation result={result} />}
      </div>
      <RecentSearches onTest={(id) => test(() => ({ recent: id }))} />
    </Stack>
  );
};
