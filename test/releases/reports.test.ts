import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, until } from '../support/project.ts';
import { assertKept, fieldsOf, shellSuite, withBoth } from './compare.ts';

const nodeTest = (body) => `const { test } = require('node:test'); const fs = require('node:fs'); ${body}`;

/** Between them, these files end in every way that one can, bar a timeout. */
const EVERY_ENDING = {
  'gorgon.json': {
    retries: 1,
    job: { callbacks: { after_creating_workers: 'broken.cjs' } },
    suites: [
      { name: 'unit', runner: 'node', files: ['*.test.js'] },
      { name: 'shell', command: ['sh', '{file}'], files: ['*.sh'] },
    ],
  },
  'broken.cjs': `throw new Error('a clean-up failed');`,
  'mixed.test.js': nodeTest(`
    test('passes', () => {});
    test('is skipped', { skip: true }, () => {});
    test('fails', () => { console.log('some output'); throw new Error('no'); });`),
  'flaky.test.js': nodeTest(`
    test('passes at last', () => { if (!fs.existsSync('tried')) throw (fs.writeFileSync('tried', ''), new Error('no')); });`),
  'good.sh': '',
  'crash.sh': 'kill -9 $$',
};

const RUNS = [
  { files: EVERY_ENDING, args: [] },
  {
    files: shellSuite({ 'a.sh': 'sleep 600', 'b.sh': 'sleep 600' }),
    args: ['--timeout', '0.2', '--fail-fast'],
  },
  { files: shellSuite({}, { no_such_key: true }), args: [] },
];

/** Each element with each of its attributes, as `testcase/failure@message`. */
function attributesIn(xml) {
  const open = [];
  return [...xml.matchAll(/<(\/?)([\w-]+)((?: +[\w-]+="[^"]*")*) *(\/?)>/g)].flatMap(
    ([, end, name, rest, empty]) => {
      if (end) {
        open.pop();
        return [];
      }
      const path = [...open, name].join('/');
      if (!empty) open.push(name);
      return [
        path,
        ...[...rest.matchAll(/ ([\w-]+)="[^"]*"/g)].map(([, attribute]) => `${path}@${attribute}`),
      ];
    },
  );
}

test('the reports of a run', async (t) => {
  const { first, current } = await withBoth(async (binary) => {
    const reports = [];
    for (const { files, args } of RUNS) {
      const app = project(t, files, { binary });
      const { report } = await app.start(['--junit', 'junit.xml', '--workers', '1', ...args]);
      reports.push({ json: report, xml: app.read('junit.xml') });
    }
    return reports;
  });
  const both = (read) => ({ first: first.flatMap(read), current: current.flatMap(read) });

  await t.test('JSON has every field, with the same type', () => {
    assertKept(
      both(({ json }, run) => fieldsOf(json).map((field) => `${run}: ${field}`)),
      [
        '0: problems[]: string',
        '0: files[].suite: string',
        '0: files[].reproduce: string',
        '0: files[].attempts[].failed_tests[].message: string',
        '1: failed_fast: boolean',
        '1: files[].attempts[].log: string',
        '2: error: string',
      ],
    );
  });

  await t.test('JSON has the same version, statuses, names and totals', () => {
    const facts = both(({ json: { version, status, totals, files } }, run) => [
      `${run}: version ${version} ${status}`,
      ...Object.entries(totals).flatMap(([kind, counts]) =>
        Object.entries(counts).map(([key, count]) => `${run}: ${count} ${kind} ${key}`),
      ),
      ...files.flatMap((file) => [
        `${file.path} ${file.status}: ${file.attempts.map((attempt) => attempt.status).join(' ')}`,
        ...file.tests.map((one) => `${file.path} "${one.name}" ${one.status}`),
      ]),
    ]);
    assertKept(facts, ['flaky.test.js flaky: failed passed', '1: 1 files timed_out', '1: 1 files not_run']);
  });

  await t.test('JUnit has every element and attribute, and names its cases as before', () => {
    const suite = 'testsuites/testsuite';
    assertKept(
      both(({ xml }) => attributesIn(xml)),
      [
        `${suite}/testcase/failure@message`,
        `${suite}/testcase/error@type`,
        `${suite}/properties/property@name`,
      ],
    );
    assertKept(
      both(({ xml }) => xml.match(/\b(name|classname|type)="[^"]*"/g)),
      ['name="passes at last"', 'type="timed_out"'],
    );
  });
});

test('ping --json, status --json, /health and /metrics have every field and name', async (t) => {
  const names = await withBoth(async (binary) => {
    const pool = cluster(t);
    const box = await pool.listener('box', { binary, config: { health_port: 0, tags: ['gpu'] } });
    const [, port] = await box.printed(/"port":(\d+)/);
    const get = (path) => fetch(`http://127.0.0.1:${port}${path}`);
    const gate = project(t, {});
    const held = `touch ${gate.dir}/begun; until test -e ${gate.dir}/open; do sleep 0.05; done`;
    const app = project(t, shellSuite({ 'held.sh': held }), { binary });
    const run = app.begin(pool.flags);
    await until(() => gate.exists('begun'), 'the file to begin');

    const printed = async (command) =>
      JSON.parse((await app.gorgon([command, '--json', ...pool.flags])).stdout);
    const [ping, status] = await Promise.all([printed('ping'), printed('status')]);
    const health = await get('/health');
    const answers = { ping, status, health: await health.json() };
    gate.write({ open: '' });
    assertExit(await run.finished, 0);

    const metrics = await (await get('/metrics')).text();
    const labels = [...metrics.matchAll(/^(\w+)\{(.*)\}/gm)].flatMap(([, metric, list]) =>
      list.match(/\w+(?==")/g).map((label) => `${metric}{${label}}`),
    );
    const states = [`/health ${health.status} ${answers.health.status}`, `job ${status.jobs[0].state}`];
    return [...fieldsOf(answers), ...states, ...metrics.match(/(?<=^# TYPE ).*/gm), ...labels];
  });
  assertKept(names, [
    'ping.listeners[].tags[]: string',
    'status.jobs[].files.total: number',
    'health.busy: number',
    'gorgon_jobs_ended_total counter',
    'gorgon_listener_info{version}',
    '/health 200 listening',
  ]);
});
