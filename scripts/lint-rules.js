// An oxlint plugin with this project's two rules for src/: the import table, and no unexplained ignored error.
import { dirname, join, relative, resolve, sep } from 'node:path';

/**
 * What each folder may import, beside `base`. A row names only rows below it, so folders form no cycle. The roles
 * (originator, listener, manager, fleet) never import one another: they exchange messages, and cli wires them.
 */
const BELOW_CLI = {
  originator: ['project', 'runners', 'sync', 'broker', 'config', 'callbacks', 'protocol'],
  listener: ['project', 'runners', 'sync', 'broker', 'config', 'callbacks', 'protocol'],
  manager: ['runners', 'broker', 'callbacks', 'protocol'],
  fleet: ['broker', 'protocol'],
  project: ['runners', 'config', 'protocol'],
  report: ['protocol'],
  runners: ['protocol'],
  sync: ['broker', 'protocol'],
  broker: ['protocol'],
  config: ['protocol'],
  callbacks: ['protocol'],
  protocol: [],
  base: [],
};
const MAY_IMPORT = { cli: Object.keys(BELOW_CLI), ...BELOW_CLI };

const ROWS = Object.keys(MAY_IMPORT);
for (const [row, folder] of ROWS.entries()) {
  const above = MAY_IMPORT[folder].find((other) => ROWS.indexOf(other) <= row);
  if (above) throw new Error(`The import table lets ${folder} import ${above}, which is no row below it.`);
}

const importTable = {
  create(context) {
    const folderOf = (path) => relative(join(context.cwd, 'src'), path).split(sep)[0];
    const from = folderOf(context.filename);
    if (!Object.hasOwn(MAY_IMPORT, from)) {
      const message = `src/${from} has no row in the import table. Add one in scripts/lint-rules.js.`;
      return { Program: (node) => context.report({ node, message }) };
    }
    const allowed = [from, ...MAY_IMPORT[from], 'base'];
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

/** `ignore`, or a function that does not look at the error, such as `() => undefined`. */
const discardsError = (handler) =>
  handler?.name === 'ignore' || (handler?.type === 'ArrowFunctionExpression' && handler.params.length === 0);

/** The error handler of `.catch(handler)`, `.then(_, handler)` or `.on('error', handler)`. */
function errorHandlerOf({ callee, arguments: [first, second] }) {
  const method = callee.property?.name;
  if (method === 'catch') return first;
  return method === 'then' || (method === 'on' && first?.value === 'error') ? second : undefined;
}

const explainIgnoredErrors = {
  create: (context) => ({
    CallExpression(call) {
      const handler = errorHandlerOf(call);
      if (!discardsError(handler)) return;
      let statement = call;
      while (!/(Statement|Declaration|Definition|^Property)$/.test(statement.type))
        statement = statement.parent;
      const { sourceCode } = context;
      const comments = [
        ...sourceCode.getCommentsBefore(statement),
        ...sourceCode.getCommentsInside(statement),
      ];
      if (comments.some(({ type }) => type === 'Line')) return;
      const message = 'Handle this error, log it, or say in a // comment above why it cannot matter.';
      context.report({ node: handler, message });
    },
  }),
};

export default {
  meta: { name: 'gorgon' },
  rules: { 'import-table': importTable, 'explain-ignored-errors': explainIgnoredErrors },
};
