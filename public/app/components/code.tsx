import { EuiCodeBlock } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';

/** Highlighting makes an element of every token, which freezes the page on a very large query. */
const MAX_HIGHLIGHTED = 50_000;

export const Code = ({ text, language }: { text: string; language?: 'json' | 'yaml' }): ReactElement => (
  <EuiCodeBlock
    language={text.length <= MAX_HIGHLIGHTED ? language : undefined}
    fontSize="s"
    paddingSize="m"
    overflowHeight={text.split('\n', 25).length === 25 ? 440 : undefined}
    isCopyable
  >
    {text}
  </EuiCodeBlock>
);

/** For fields in which code is typed. */
export const CODE_FONT = { fontFamily: "'Roboto Mono', Menlo, Consolas, monospace", fontSize: 12 };
