import { compareGenerated } from './compare.ts';

const act = ({ does, flag }) =>
  ({
    pass: '',
    fail: `throw new Error('fails');`,
    skip: 'this.skip();',
    set: `globalThis.${flag} = true;`,
    clear: `globalThis.${flag} = false;`,
    needs: `if (!globalThis.${flag}) throw new Error('needs ${flag}');`,
    forbids: `if (globalThis.${flag}) throw new Error('forbids ${flag}');`,
  })[does];

function handlerOf(handler) {
  if (!handler) return '';
  const end = { exit: 'process.exit(4)', raise: `throw new Error('at exit')`, code: 'process.exitCode = 5' };
  return `process.on('exit', () => { if (globalThis.${handler.flag}) ${end[handler.how]}; });`;
}

const isRoot = ({ scope }) => scope === 'all-each' || scope === 'suite';
const hookOf = ({ when, scope, action }) =>
  `${when}${scope.endsWith('each') ? 'Each' : ''}(function () { ${act(action)} });`;

function fileOf({ name, onLoad, lastNeeds, hooks, handler, tests }) {
  const testOf = (own) =>
    `${lastNeeds && own === tests.at(-1) ? `if (globalThis.${lastNeeds}) ` : ''}it${own.focus ? '.only' : ''}('${own.name}', function () {
      require('node:fs').appendFileSync('order', '${own.name} '); ${handlerOf(own.handler)} ${act(own.action)} });`;
  return [
    onLoad ? act(onLoad) : '',
    handlerOf(handler),
    ...hooks.filter(isRoot).map(hookOf),
    `describe('${name}', () => {`,
    ...hooks.filter((hook) => !isRoot(hook)).map(hookOf),
    ...tests.filter(({ apart }) => !apart).map(testOf),
    '});',
    ...tests.filter(({ apart }) => apart).map(testOf),
  ].join('\n');
}

function pluginOf({ hooks, handler }, withFixtures) {
  const exported = hooks.map(({ when, scope, action }) => {
    const hook = `function () { ${act(action)} }`;
    if (scope === 'suite' && withFixtures)
      return `exports.mochaGlobal${when === 'before' ? 'Setup' : 'Teardown'} = ${hook};`;
    return `exports.mochaHooks.${when}${scope === 'suite' ? 'All' : 'Each'} = ${hook};`;
  });
  return ['exports.mochaHooks = {};', ...exported, handlerOf(handler)].join('\n');
}

/** Before version 12, a global teardown that throws makes Mocha exit 0, even after failed tests. */
const mayThrowLast = ({ hooks }) =>
  hooks.some(
    ({ when, scope, action }) => when === 'after' && scope === 'suite' && act(action).includes('throw'),
  );

compareGenerated('Mocha', [34], ({ files, helper, broken, shuffle }, seed) => ({
  framework: `mocha-${shuffle !== undefined && mayThrowLast(helper) ? 12 : 10 + (seed % 3)}`,
  files: {
    '.mocharc.json': { require: './plugin.js', exit: seed % 5 === 0 },
    'plugin.js': pluginOf(helper, shuffle !== undefined),
    ...Object.fromEntries(files.map((file) => [`test/${file.name}.js`, fileOf(file)])),
  },
  broken: broken && {
    [`test/${broken.name}.js`]: broken.how === 'syntax' ? 'not ( js' : `throw new Error('no');`,
  },
  native: [
    process.execPath,
    'node_modules/.bin/mocha',
    '--reporter=json',
    '--reporter-option=output=native.json',
  ],
  results(_run, app) {
    const {
      passes = [],
      failures = [],
      pending = [],
    } = app.exists('native.json') ? JSON.parse(app.read('native.json')) : {};
    return Object.entries({ passed: passes, failed: failures, skipped: pending }).flatMap(([status, tests]) =>
      tests.filter(({ title }) => !title.includes(' hook')).map(({ title }) => [title, status]),
    );
  },
}));
