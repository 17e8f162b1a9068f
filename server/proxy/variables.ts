/** `$${`, which stands for `${`, or anything between `${` and `}`. */
const REFERENCE = /\$\$\{|\$\{([^{}]*)\}/g;
/** A shell's `${NAME:-default}` is refused, since its `-` would turn a pattern into an exclusion. */
const NAME_AND_DEFAULT = /^(\w+)(?::(?!-)(.*))?$/s;

const ESCAPE = 'Write $${ for a literal ${';

/**
 * Replaces `${NAME}` and `${NAME:default}` as `kibana.yml` does: once, and with an empty variable counting as set.
 * An error holds no more of the text than a variable's name, since the rest may be a password.
 */
export const expandVariables = (text: string, environment: NodeJS.ProcessEnv): string =>
  text.replace(REFERENCE, (_, reference: string | undefined) => {
    if (reference === undefined) return '${';
    const [, name, fallback] = NAME_AND_DEFAULT.exec(reference) ?? [];
    if (name === undefined) throw new Error(`A variable is written \${NAME} or \${NAME:default}. ${ESCAPE}`);
    const given = environment[name];
    const value = typeof given === 'string' ? given : fallback;
    if (value === undefined) throw new Error(`The environment variable ${name} is not set. ${ESCAPE}`);
    return value;
  });
