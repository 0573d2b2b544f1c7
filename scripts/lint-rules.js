// An oxlint plugin that holds each folder of src/ to the folders that it may import.
import { dirname, join, relative, resolve, sep } from 'node:path';

/** Small pieces with one job each, open to every folder. */
const SHARED = [
  'errors',
  'processes',
  'waiting',
  'text',
  'atomic-write',
  'own-package',
  'logging',
  'callbacks',
  'monorepo',
];

/** Roles never import one another: they exchange messages. Only cli wires them together. */
const BELOW_CLI = {
  originator: ['sync', 'runners', 'broker', 'protocol', 'config'],
  listener: ['sync', 'broker', 'protocol', 'config'],
  manager: ['runners', 'broker', 'protocol'],
  fleet: ['sync', 'broker', 'protocol', 'config'],
  report: ['protocol'],
  runners: ['protocol'],
  sync: ['broker', 'protocol'],
  broker: ['protocol'],
  config: ['protocol'],
  protocol: [],
};

const MAY_IMPORT = {
  cli: Object.keys(BELOW_CLI),
  ...BELOW_CLI,
  ...Object.fromEntries(SHARED.map((folder) => [folder, ['protocol']])),
};

const importTable = {
  create(context) {
    const folderOf = (path) => relative(join(context.cwd, 'src'), path).split(sep)[0];
    const from = folderOf(context.filename);
    if (!Object.hasOwn(MAY_IMPORT, from)) {
      const message = `src/${from} has no row in the import table. Add one in scripts/lint-rules.js.`;
      return { Program: (node) => context.report({ node, message }) };
    }
    const allowed = [from, ...MAY_IMPORT[from], ...SHARED];
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const to = folderOf(resolve(dirname(context.filename), source.value));
      if (allowed.includes(to)) return;
      context.report({ node: source, message: `src/${from} may not import ${join('src', to)}.` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
      TSImportType: check,
    };
  },
};

export default { meta: { name: 'gorgon' }, rules: { 'import-table': importTable } };
