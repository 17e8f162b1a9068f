const { existsSync, readFileSync } = require('node:fs');
const { dirname, join, relative, sep } = require('node:path');

const ROOT = join(__dirname, '../..');

const resolve = (file, specifier) =>
  specifier.startsWith('.')
    ? ['.ts', '.tsx', '/index.ts', '/index.tsx']
        .map((end) => join(dirname(file), specifier + end))
        .find(existsSync)
    : undefined;

const nameOf = (file) => relative(ROOT, file).replaceAll(sep, '/');

const imports = new Map();

/** Imports of types count too: a reader has to follow them all the same. */
const importsOf = (file) => {
  if (!imports.has(file)) {
    const statements = readFileSync(file, 'utf8').matchAll(/^(?:import|export)\b[^;']*?\bfrom '([^']+)'/gm);
    imports.set(
      file,
      [...statements].flatMap(([, specifier]) => resolve(file, specifier) ?? []),
    );
  }
  return imports.get(file);
};

const pathBetween = (from, to, seen = new Set()) => {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = pathBetween(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
};

/** An ESLint rule. Its option lists, for each folder, the folders that it may import besides itself and `common`. */
module.exports = {
  meta: { schema: [{ type: 'object' }] },
  create(context) {
    const [layers] = context.options;
    const isIn = (file, folder) => nameOf(file).startsWith(`${folder}/`);
    const layer = Object.keys(layers).find((folder) => isIn(context.filename, folder));
    const check = ({ source }) => {
      const target = source && resolve(context.filename, source.value);
      if (!target) return;
      const allowed = layer && ['common', layer, ...layers[layer]];
      if (allowed && !allowed.some((folder) => isIn(target, folder)))
        context.report({ node: source, message: `${layer} may import only: ${allowed.join(', ')}.` });
      const circle = pathBetween(target, context.filename);
      if (circle)
        context.report({ node: source, message: `A circle of imports: ${circle.map(nameOf).join(' > ')}.` });
    };
    return { ImportDeclaration: check, ExportNamedDeclaration: check, ExportAllDeclaration: check };
  },
};
