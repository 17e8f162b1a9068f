const js = require('@eslint/js');
const reactHooks = require('eslint-plugin-react-hooks');
const globals = require('globals');
const typescript = require('typescript-eslint');
const layers = require('./scripts/lint/layers');

const CORE = ['json', 'cluster', 'query', 'identity', 'purge', 'store', 'changes', 'slices', 'pipeline'];
const SERVICES = [...CORE, 'config', 'observability', 'admin'];
const FRONT_END = ['json', 'cluster', 'query', 'identity', 'pipeline', 'config', 'admin', 'core'];

/** Which folders under `server/` each one may import, besides itself and `common/`. */
const SERVER_LAYERS = {
  json: [],
  cluster: ['json'],
  query: ['json'],
  identity: ['json', 'cluster', 'query'],
  purge: [],
  store: ['purge'],
  changes: ['json', 'cluster', 'query'],
  slices: ['json', 'cluster', 'query', 'store', 'changes'],
  pipeline: CORE,
  config: ['json', 'purge'],
  observability: CORE,
  admin: SERVICES,
  core: SERVICES,
  'plugin/shared': FRONT_END,
  'plugin/kibana': [...FRONT_END, 'plugin/shared'],
  'plugin/osd': [...FRONT_END, 'plugin/shared'],
  proxy: FRONT_END,
};

const inServer = (folder) => `server/${folder}`;

const LAYERS = {
  common: [],
  public: [],
  ...Object.fromEntries(
    Object.entries(SERVER_LAYERS).map(([folder, allowed]) => [inServer(folder), allowed.map(inServer)]),
  ),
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
  {
    files: ['{common,server,public,scripts,bench}/**/*.{ts,tsx}'],
    ignores: ['**/*.test.*'],
    plugins: { project: { rules: { layers } } },
    rules: { 'project/layers': ['error', LAYERS] },
  },
);
