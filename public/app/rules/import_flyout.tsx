import { EuiButton, EuiFilePicker, EuiFormRow, EuiRadioGroup, EuiTextArea } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useMemo, useRef } from 'react';
import type { RulesResponse } from '../../../common/api';
import { decodeText } from '../../../common/decode_text';
import type { Rule } from '../../../common/rules';
import { CODE_FONT } from '../components/code';
import { Flyout } from '../components/flyout';
import { Stack } from '../components/layout';
import { Failure } from '../components/loaded';
import { formatBytes, plural } from '../format';
import { useServices } from '../services';
import { useAction } from '../use_action';
import { ChangesPreview } from './changes_preview';
import { mergeRules } from './rule_list';
import { readRules } from './rules_file';
import type { SaveRules } from './use_rules';

export interface ImportDraft {
  text: string;
  keepCurrent: boolean;
}

const MAX_FILE_BYTES = 2 * 2 ** 20;

const MODES = [
  { id: 'queryCacheImport-replace', label: 'Replace all current rules' },
  {
    id: 'queryCacheImport-add',
    label: 'Keep current rules: add new ones first, and update those of the same name',
  },
] as const;

const read = (text: string, modifiers: string[]): { rules?: Rule[]; error?: unknown } => {
  try {
    return text.trim() === '' ? {} : { rules: readRules(text, modifiers) };
  } catch (error) {
    return { error };
  }
};

interface ImportFlyoutProps {
  draft: ImportDraft;
  saved: RulesResponse;
  save: SaveRules;
  /** Undefined closes the flyout. */
  onChange(draft: ImportDraft | undefined): void;
}

export const ImportFlyout = ({ draft, saved, save, onChange }: ImportFlyoutProps): ReactElement => {
  const { notices } = useServices();
  const { text, keepCurrent } = draft;
  const opening = useAction();
  const saving = useAction();
  const textWhenOpened = useRef(text);

  const { rules, error } = useMemo(() => read(text, saved.modifiers), [text, saved.modifiers]);
  const next = useMemo(
    () => (rules && keepCurrent ? mergeRules(saved.rules, rules) : rules),
    [rules, keepCurrent, saved.rules],
  );
  // After a file that could not be opened, the earlier text must not pass for that file's.
  const fileError = text === textWhenOpened.current ? opening.error : undefined;
  const problem = fileError ?? error;

  const open = (file: File | undefined): void =>
    opening.run(async () => {
      textWhenOpened.current = text;
      if (!file) return;
      if (file.size > MAX_FILE_BYTES)
        throw new Error(`The file is larger than ${formatBytes(MAX_FILE_BYTES)}.`);
      const content = decodeText(new Uint8Array(await file.arrayBuffer()));
      if (content.trim() === '') throw new Error('The file is empty.');
      onChange({ keepCurrent, text: content });
    });
  const submit = (): void =>
    saving.run(async () => {
      if (!next) return;
      await save(next, { replaceDamaged: saved.problem !== undefined });
      onChange(undefined);
      notices.success(`Imported ${plural(rules?.length ?? 0, 'rule')}`);
    });

  return (
    <Flyout
      title="Import rules"
      unsaved={text !== ''}
      onClose={() => onChange(undefined)}
      message={saving.error !== undefined && <Failure title="Nothing was imported" error={saving.error} />}
      action={
        <EuiButton fill isDisabled={!next || problem !== undefined} isLoading={saving.busy} onClick={submit}>
          Import
        </EuiButton>
      }
    >
      <Stack>
        <div>
          <EuiFormRow
            label="File"
            helpText="JSON or YAML: an export, a list of rules, or a settings file that has rules."
            fullWidth
          >
            <EuiFilePicker
              display="default"
              fullWidth
              initialPromptText="Choose or drop a file"
              onChange={(files) => open(files?.[0])}
            />
          </EuiFormRow>
          <EuiFormRow label="Or paste the text" fullWidth>
            <EuiTextArea
              fullWidth
              rows={8}
              spellCheck={false}
              style={CODE_FONT}
              value={text}
              onChange={({ target }) => onChange({ keepCurrent, text: target.value })}
            />
          </EuiFormRow>
        </div>
        <EuiRadioGroup
          name="queryCacheImportMode"
          legend={{ children: 'How to import' }}
          options={[...MODES]}
          idSelected={MODES[keepCurrent ? 1 : 0].id}
          onChange={(id) => onChange({ text, keepCurrent: id === MODES[1].id })}
        />
        {problem !== undefined ? (
          <Failure title="These rules cannot be read" error={problem} />
        ) : (
          next && <ChangesPreview current={saved.rules} next={next} />
        )}
      </Stack>
    </Flyout>
  );
};
