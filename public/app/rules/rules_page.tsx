import { EuiButton, EuiButtonEmpty } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useState } from 'react';
import type { RulesResponse } from '../../../common/api';
import type { Rule } from '../../../common/rules';
import { Confirm } from '../components/confirm';
import { Heading, Note, Stack } from '../components/layout';
import { Loaded } from '../components/loaded';
import { Menu } from '../components/menu';
import { PurgeDialog } from '../components/purge_dialog';
import { download } from '../download';
import { formatDateTime } from '../format';
import { useServices } from '../services';
import { useDraft } from '../use_draft';
import { ChangesPreview } from './changes_preview';
import type { ImportDraft } from './import_flyout';
import { ImportFlyout } from './import_flyout';
import type { RuleDraft } from './rule_draft';
import { fieldsOf } from './rule_draft';
import { RuleEditor } from './rule_editor';
import { idForCopy, without } from './rule_list';
import type { RulesFormat } from './rules_file';
import { writeRules } from './rules_file';
import type { RuleCommand } from './rules_table';
import { RulesTable } from './rules_table';
import { SavedStateCallOut } from './saved_state_problem';
import type { SaveRules } from './use_rules';
import { useRules } from './use_rules';

const originOf = ({ source, saved_at: at, saved_by: by }: RulesResponse): string => {
  if (source === 'defaults') return 'These are the built-in rules. They apply until you save a change.';
  if (source === 'settings')
    return 'These rules come from the settings file. They apply until you save a change.';
  return `Last saved${at === undefined ? '' : ` on ${formatDateTime(at)}`}${by ? ` by ${by}` : ''}.`;
};

type Question = { kind: 'reset' } | { kind: 'purge' | 'delete'; id: string };

interface RulesViewProps {
  saved: RulesResponse;
  save: SaveRules;
  reload(): void;
}

const RulesView = ({ saved, save, reload }: RulesViewProps): ReactElement => {
  const { canManage, notices } = useServices();
  const [draft, setDraft] = useDraft<RuleDraft>('rule', ({ touched }) => touched);
  const [importing, setImporting] = useDraft<ImportDraft>('import', ({ text }) => text !== '');
  const [question, setQuestion] = useState<Question>();
  const { rules, problem } = saved;

  const dismiss = (): void => setQuestion(undefined);
  const startImport = (): void => setImporting({ text: '', keepCurrent: false });
  const startReset = (): void => setQuestion({ kind: 'reset' });
  const exportAs = (format: RulesFormat): void =>
    download(`query-cache-rules.${format}`, writeRules(rules, format));
  const onCommand = (command: RuleCommand, rule: Rule): void => {
    if (command === 'edit') setDraft({ original: rule, fields: fieldsOf(rule), touched: false });
    else if (command === 'duplicate') {
      // Above the rule that it copies, which would otherwise hide it.
      setDraft({
        fields: { ...fieldsOf(rule), id: idForCopy(rule.id, rules) },
        position: rules.indexOf(rule),
        touched: false,
      });
    } else setQuestion({ kind: command, id: rule.id });
  };
  const reset = async (): Promise<void> => {
    await save(null, { replaceDamaged: problem !== undefined });
    notices.success('The default rules apply again');
  };
  const remove = async (id: string): Promise<void> => {
    await save(without(rules, id));
    notices.success(`Deleted “${id}”`);
  };

  const actions = (
    <>
      {canManage && saved.source === 'saved' && (
        <EuiButtonEmpty size="s" onClick={startReset}>
          Reset to defaults
        </EuiButtonEmpty>
      )}
      {canManage && (
        <EuiButtonEmpty size="s" iconType="folderOpen" onClick={startImport}>
          Import
        </EuiButtonEmpty>
      )}
      <Menu
        label="Export"
        button={(open) => (
          <EuiButtonEmpty size="s" iconType="download" onClick={open}>
            Export
          </EuiButtonEmpty>
        )}
        items={[
          { label: 'As YAML', icon: 'document', onClick: () => exportAs('yaml') },
          { label: 'As JSON', icon: 'document', onClick: () => exportAs('json') },
        ]}
      />
      {canManage && (
        <EuiButton
          fill
          size="s"
          iconType="plus"
          onClick={() => setDraft({ fields: { id: '' }, position: 0, touched: false })}
          data-test-subj="queryCacheCreateRule"
        >
          Create rule
        </EuiButton>
      )}
    </>
  );
  return (
    <Stack>
      <Heading
        title="Rules"
        note="The first enabled rule that matches a search decides. With no match, it is not cached."
        actions={!problem && actions}
      />
      {problem ? (
        <SavedStateCallOut problem={problem} onRetry={reload} onImport={startImport} onReset={startReset} />
      ) : (
        <>
          <RulesTable rules={rules} save={save} onCommand={onCommand} />
          <Note size="xs">{originOf(saved)}</Note>
          {draft && <RuleEditor draft={draft} saved={saved} save={save} onChange={setDraft} />}
        </>
      )}
      {importing && canManage && (
        <ImportFlyout draft={importing} saved={saved} save={save} onChange={setImporting} />
      )}
      {question?.kind === 'reset' && (
        <Confirm title="Reset to the default rules?" verb="Reset" onConfirm={reset} onClose={dismiss}>
          <p>The rules of the settings file apply again, or the built-in ones if it has none.</p>
          <ChangesPreview current={rules} next={saved.defaults} />
        </Confirm>
      )}
      {question?.kind === 'delete' && (
        <Confirm
          title={`Delete “${question.id}”?`}
          verb="Delete"
          onConfirm={() => remove(question.id)}
          onClose={dismiss}
        >
          <p>
            Its searches go to the next rule that matches them. To keep the rule for later, disable it
            instead.
          </p>
        </Confirm>
      )}
      {question?.kind === 'purge' && (
        <PurgeDialog
          title={`Purge the entries of “${question.id}”?`}
          request={{ rule: question.id }}
          onClose={dismiss}
        />
      )}
    </Stack>
  );
};

export const RulesPage = (): ReactElement => {
  const { saved, save } = useRules();
  return (
    <Loaded resource={saved} what="the rules">
      {(data) => <RulesView saved={data} save={save} reload={saved.reload} />}
    </Loaded>
  );
};
