import { randomUUID } from 'crypto';
import * as v from 'valibot';
import { AdminError } from '../../common/admin_error';
import type {
  RulesResponse,
  RuntimeSettings,
  SavedStateResponse,
  SettingsOverrides,
  SettingsSourcesResponse,
} from '../../common/api';
import type { Clock } from '../../common/clock';
import { noticeAsLine } from '../../common/health';
import type { Logger } from '../../common/logger';
import type { Policy } from '../../common/policy';
import type { Rule } from '../../common/rules';
import { parseRules } from '../../common/rules';
import { flag, InvalidInput, parseWith, section } from '../../common/schema';
import type { Settings } from '../../common/settings';
import { digest } from '../json/digest';
import { ruleNotices } from './rule_notices';
import { patchOverrides, runtimePart, unworkable, withOverrides } from './runtime_settings';
import type { SavedReading } from './saved_state';
import { SavedState } from './saved_state';
import type { SavedStateStore } from './saved_state_store';

const VERSION_LENGTH = 16;

const ignored = v.optional(v.unknown());

const updateSchema = section({
  version: v.union([v.string(), v.number()], 'must be the version that GET rules gave'),
  rules: v.unknown(),
  replace_damaged: v.optional(flag),
  source: ignored,
  saved_at: ignored,
  saved_by: ignored,
  defaults: ignored,
  modifiers: ignored,
  problem: ignored,
});

export interface ConfigurationOptions {
  configured: Settings;
  /** In force where neither the settings nor an administrator give any. */
  builtInRules: readonly Rule[];
  store: SavedStateStore;
  clock: Clock;
  logger: Logger;
  modifierNames(): string[];
  onReading(reading: SavedReading, previous: SavedReading | undefined): void;
  onRules(): void;
  onSettings(settings: Settings): void;
}

/** The rules and settings in force: what administrators saved, else the settings file, else the defaults. */
export class Configuration {
  readonly saved: SavedState;
  private readonly defaults: readonly Rule[];
  private inForce: Policy;
  private version?: string;

  constructor(private readonly options: ConfigurationOptions) {
    const { configured, store, clock, logger } = options;
    this.defaults = configured.rules ?? options.builtInRules;
    this.inForce = { rules: undefined, settings: configured };
    this.saved = new SavedState({
      store,
      configured,
      clock,
      logger,
      onChange: (reading, previous) => this.adopt(reading, previous),
    });
  }

  policy(): Policy {
    return this.saved.isTrusted() ? this.inForce : { rules: undefined, settings: this.inForce.settings };
  }

  async rules(): Promise<RulesResponse> {
    return this.describeRules(await this.saved.latest());
  }

  async saveRules(body: unknown, by: string | undefined): Promise<RulesResponse> {
    const { clock, logger, modifierNames } = this.options;
    const update = parseWith(updateSchema, body);
    const rules = update.rules === null ? undefined : parseRules(update.rules, modifierNames());
    const written = await this.saved.update((reading) => {
      const { document, problem, text = '' } = reading;
      if (update.version !== this.versionOf(reading)) {
        throw new AdminError(
          409,
          'The rules have changed since this version was read. Reload them and try again.',
        );
      }
      if (problem && !update.replace_damaged) {
        throw new AdminError(
          409,
          `${problem.message} Send replace_damaged: true to save over them; a copy is kept.`,
        );
      }
      const at = clock.now();
      // An earlier copy is inside the damaged text, so nothing is lost by keeping only that.
      const replaced = problem ? [{ at, text }] : document.replaced;
      return { ...document, rules, rulesSave: { id: randomUUID(), at, by }, replaced };
    });
    logger.info(
      `The rules were ${rules ? 'saved' : 'reset'}${by === undefined ? '' : ` by ${JSON.stringify(by)}`}.`,
    );
    return this.describeRules(written);
  }

  async settings(): Promise<RuntimeSettings> {
    return this.describeSettings(await this.saved.latest());
  }

  async saveSettings(patch: unknown): Promise<RuntimeSettings> {
    const { configured, logger } = this.options;
    const given: SettingsOverrides = patchOverrides({}, patch, configured);
    const problems = unworkable(given, configured);
    if (problems.length > 0) throw new InvalidInput(problems);
    const written = await this.saved.update(({ document, problem }) => {
      if (problem)
        throw new AdminError(409, `${problem.message} Mend or replace them before changing settings.`);
      return { ...document, settings: patchOverrides(document.settings, patch, configured) };
    });
    logger.info(`The run-time settings were saved: ${JSON.stringify(written.document.settings)}`);
    return this.describeSettings(written);
  }

  async sources(): Promise<SettingsSourcesResponse> {
    const { configured } = this.options;
    return {
      configured: runtimePart(configured),
      saved: (await this.saved.latest()).document.settings,
      fixed: { sharing: configured.sharing, memcached_servers: configured.memcached?.servers.length ?? 0 },
    };
  }

  async savedState(): Promise<SavedStateResponse> {
    const { text, document } = await this.saved.latest();
    return { text, problem: this.saved.problem(), replaced: document.replaced };
  }

  /** Covers the rules themselves, so that an edit of the stored document or the settings file changes it too. */
  private versionOf({ document, problem, text }: SavedReading): string {
    const parts = problem ? [text] : [document.rulesSave?.id, document.rules ?? this.defaults];
    return digest(JSON.stringify(parts)).slice(0, VERSION_LENGTH);
  }

  private describeRules(reading: SavedReading): RulesResponse {
    const { rules, rulesSave } = reading.document;
    const unsaved = this.options.configured.rules ? 'settings' : 'defaults';
    return {
      version: this.versionOf(reading),
      rules: reading.problem ? [] : (rules ?? [...this.defaults]),
      source: rules || reading.problem ? 'saved' : unsaved,
      saved_at: rulesSave?.at,
      saved_by: rulesSave?.by,
      defaults: [...this.defaults],
      modifiers: this.options.modifierNames(),
      problem: this.saved.problem(),
    };
  }

  private describeSettings({ document }: SavedReading): RuntimeSettings {
    return runtimePart(withOverrides(this.options.configured, document.settings));
  }

  private adopt(reading: SavedReading, previous: SavedReading | undefined): void {
    const { configured, logger, onReading, onRules, onSettings } = this.options;
    const { document, problem } = reading;
    onReading(reading, previous);
    const version = this.versionOf(reading);
    if (version !== this.version) {
      this.version = version;
      const rules = problem ? undefined : (document.rules ?? this.defaults);
      this.inForce = { ...this.inForce, rules };
      for (const notice of rules ? ruleNotices(rules, configured.rules) : [])
        logger[notice.level === 'ok' ? 'info' : 'warn'](noticeAsLine(notice));
      onRules();
    }
    if (JSON.stringify(document.settings) !== JSON.stringify(previous?.document.settings ?? {})) {
      this.inForce = { ...this.inForce, settings: withOverrides(configured, document.settings) };
      onSettings(this.inForce.settings);
    }
  }
}
