import { dirname, join, relative, resolve, sep } from 'node:path';
import js from '@eslint/js';
import typescript from 'typescript-eslint';

/** The folders of `host`, in the order in which samples meet them. Each imports only from those before it. */
const STAGES = [
  'base',
  'radar',
  'stream',
  'simulate',
  'frontend',
  'detect',
  'measure',
  'vet',
  'findings',
  'meteors',
  'sensitivity',
  'catalogue',
  'pipeline',
  'store',
  'campaign',
  'publish',
  'config',
  'unit',
  'fleet',
  'cli',
];

/** Resolves each path, since a name such as `radar` is both a stage and a folder of `unit`. */
const stageOrder = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const stageOf = (path) => relative(join(import.meta.dirname, 'host'), path).split(sep)[0];
    const own = stageOf(context.filename);
    const check = ({ source }) => {
      const path = source?.value ?? source?.literal?.value ?? source?.quasis?.[0].value.cooked;
      if (!path?.startsWith('.')) return;
      const other = stageOf(resolve(dirname(context.filename), path));
      if (STAGES.slice(0, STAGES.indexOf(own) + 1).includes(other)) return;
      context.report({
        node: source,
        message: `${own}/ may not import from ${other}/; see STAGES in eslint.config.js.`,
      });
    };
    return { 'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration': check };
  },
};

export default typescript.config(
  { ignores: ['dist', '**/build'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['host/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { layout: { rules: { 'stage-order': stageOrder } } },
    rules: {
      'layout/stage-order': 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector: 'AssignmentExpression[left.type="ArrayPattern"][right.type="ArrayExpression"]',
          message: 'Give each change of state a line of its own.',
        },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
);
