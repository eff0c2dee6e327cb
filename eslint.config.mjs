import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** A server folder imports only from those before it. Folders in one entry may not import from each other either. */
const LAYERS = [
  'base',
  'formats',
  'netlist',
  'sim',
  'sat',
  'scan',
  'rules',
  'timing',
  'testability',
  'atpg',
  'delay',
  'architectures',
  'results',
  'jobs',
  'workspace',
  ['lsp', 'cli'],
].map((layer) => [layer].flat());
const FIRST_IMPURE = LAYERS.findIndex(([name]) => name === 'workspace');
const TESTS = ['**/*.test.ts', 'server/src/testing/**', 'test/**'];

const layerRules = LAYERS.flatMap((names, index) =>
  names.map((name) => {
    const later = LAYERS.slice(index)
      .flat()
      .filter((other) => other !== name);
    const patterns = [
      { regex: `^(\\.\\./)+(${[...later, 'testing'].join('|')})/`, message: 'A folder imports only from the layers before it.' },
    ];
    if (index < FIRST_IMPURE)
      patterns.push({ regex: '^(node:(?!buffer$)|vscode)', message: 'The core is pure: no files, threads, editor or protocol.' });
    return { files: [`server/src/${name}/**`], ignores: TESTS, rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

export default defineConfig(
  { ignores: ['dist', 'build', '.vscode-test'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [typescript.configs.recommended] },
  {
    files: ['server/src/**/*.ts', 'client/src/**/*.ts'],
    ignores: TESTS,
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  ...layerRules,
  { files: ['test/editor/**'], languageOptions: { globals: { ...globals.mocha, ...globals.browser } } },
);
