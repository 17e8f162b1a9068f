import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import common from './common_eui.json';

// The app runs on its host's React and EUI, of which the type checker sees only the newest. `common_eui.json` lists
// what OUI 1.1, EUI 55, EUI 90 and the newest EUI all have. Look in all four before adding to it.

const REACT_16 = ['createContext', 'useCallback', 'useContext', 'useEffect', 'useMemo', 'useRef', 'useState'];
const PACKAGES = ['react', '@elastic/eui', 'uplot', 'yaml'];
const HTML_ATTRIBUTE = /^(aria-.*|data-.*|key|id|role|style|onClick|onKeyDown)$/;

const descendantsOf = (node) => {
  const found = [];
  const collect = (each) => void (found.push(each), ts.forEachChild(each, collect));
  collect(node);
  return found;
};

/** The texts that an expression can give, leaving out those that it only compares. */
const resultsOf = (node) => {
  if (ts.isJsxExpression(node)) return resultsOf(node.expression);
  if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse].flatMap(resultsOf);
  return ts.isStringLiteral(node) ? [node.text] : [];
};

function* importFaults({ moduleSpecifier: { text: from }, importClause }) {
  if (from.startsWith('.') || importClause?.isTypeOnly) return;
  if (!PACKAGES.includes(from)) yield from;
  const allowed = { react: REACT_16, '@elastic/eui': Object.keys(common.components) }[from];
  for (const { name } of importClause?.namedBindings?.elements ?? []) {
    if (allowed && !allowed.includes(name.text)) yield name.text;
  }
}

function* faultsOf(node) {
  if (ts.isImportDeclaration(node)) yield* importFaults(node);
  if (ts.isPropertyAccessExpression(node) && node.expression.getText() === 'React') yield node.getText();
  if (!ts.isJsxAttribute(node) && !ts.isPropertyAssignment(node)) return;
  const name = node.name.getText();
  const tag = ts.isJsxAttribute(node) ? node.parent.parent.tagName.getText() : undefined;
  const props = common.components[tag];
  if (name === 'css' || (props && !props.includes(name) && !HTML_ATTRIBUTE.test(name)))
    yield `${tag}.${name}`;
  if (name === 'icon' || name === 'iconType' || (tag === 'EuiIcon' && name === 'type')) {
    yield* resultsOf(node.initializer).filter((icon) => !common.icons.includes(icon));
  }
}

const faultsIn = (name: string, source: string) =>
  descendantsOf(ts.createSourceFile(name, source, ts.ScriptTarget.Latest, true)).flatMap((node) => [
    ...faultsOf(node),
  ]);

it('uses only what every host has', () => {
  const files = [__dirname, join(__dirname, '../viewer')]
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((file) => /(?<!\.test)\.tsx?$/.test(file));
  expect(files.length).toBeGreaterThan(40);
  expect(
    files.flatMap((file) => faultsIn(file, readFileSync(file, 'utf8')).map((fault) => `${file}: ${fault}`)),
  ).toEqual([]);
});

it('notices what some host lacks', () => {
  const source = `
    import { EuiSkeletonText } from '@elastic/eui';
    import { useId } from 'react';
    import 'react-dom/client';
    <div css={{}}><EuiCallOut announceOnMount iconType={bad ? 'warning' : 'check'} /></div>`;
  expect(faultsIn('sample.tsx', source)).toEqual([
    'EuiSkeletonText',
    'useId',
    'react-dom/client',
    'div.css',
    'EuiCallOut.announceOnMount',
    'warning',
  ]);
});
