const js = require('@eslint/js');
const reactHooks = require('eslint-plugin-react-hooks');
const globals = require('globals');
const typescript = require('typescript-eslint');

const CORE = ['query', 'purge', 'store', 'identity', 'freshness', 'slices', 'cache'];

/** Which of our folders each layer may import, besides itself and `common`. */
const LAYERS = {
  common: [],
  public: [],
  'server/query': [],
  'server/purge': [],
  'server/store': ['purge'],
  'server/identity': ['query'],
  'server/freshness': ['query', 'store'],
  'server/slices': ['query', 'store', 'freshness'],
  'server/cache': CORE,
  'server/host': ['cache'],
  'server/kibana': ['cache', 'host'],
  'server/osd': ['cache', 'host'],
  'server/proxy': ['cache'],
};

const FOLDERS = [...CORE, 'host', 'kibana', 'osd', 'proxy', 'server', 'public', 'scripts', 'bench', 'test'];

const layerRule = ([layer, allowed]) => {
  const reachable = layer.startsWith('server/') ? FOLDERS : FOLDERS.slice(FOLDERS.indexOf('server'));
  const forbidden = reachable.filter((name) => !allowed.includes(name) && !layer.split('/').includes(name));
  return {
    files: [`${layer}/**/*.{ts,tsx}`],
    ignores: ['**/*.test.*'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(\\.\\./)+(server/)?(${forbidden.join('|')})(/|$)`,
              message: `${layer} may import only: ${['common', ...allowed].join(', ')}.`,
            },
          ],
        },
      ],
    },
  };
};

module.exports = typescript.config(
  { ignores: ['build', 'dist', 'target', 'data', '.cache'] },
  js.configs.recommended,
  typescript.configs.strict,
  { languageOptions: { globals: { ...globals.node } } },
  {
    files: ['**/*.{ts,tsx}'],
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.js'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['public/**/*.{ts,tsx}'],
    plugins: { 'react-hooks': reactHooks },
    rules: { 'react-hooks/rules-of-hooks': 'error', 'react-hooks/exhaustive-deps': 'error' },
  },
  {
    files: ['**/*.test.*', 'test/**'],
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'off' },
  },
  Object.entries(LAYERS).map(layerRule),
);
