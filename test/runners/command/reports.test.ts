import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fillPlaceholders } from '../../../src/runners/command/placeholders.ts';
import { readJunit } from '../../../src/runners/command/read-junit.ts';
import { readTap } from '../../../src/runners/command/read-tap.ts';

const outcomes = ({ tests }) => tests.map(({ name, status }) => `${status} ${name}`);
const tap = (...lines) => readTap(`${lines.join('\n')}\n`);

test('a path is never a flag, a placeholder or a name to look up on PATH', () => {
  assert.deepEqual(fillPlaceholders(['sh', '{file}'], '-x.sh', ''), ['sh', './-x.sh']);
  assert.deepEqual(fillPlaceholders(['{file}'], 'a.sh', ''), ['./a.sh']);
  assert.deepEqual(fillPlaceholders(['t', '--in={file}', '{junit}'], 'a$&{junit}', '/r'), [
    't',
    '--in=a$&{junit}',
    '/r',
  ]);
});

test('TAP gives skips, todos, subtests and the details of a failure', () => {
  const report = tap(
    'TAP version 14',
    'ok 1 - a # SKIP no network',
    'not ok 2 - b # TODO later',
    '# Subtest: group',
    '    ok 1 - c',
    '    not ok 2 - d',
    '      ---',
    '      wanted: 2',
    '      ...',
    '    1..2',
    'not ok 3 - group',
    'not ok 4',
    '#   got: 5',
    '# Subtest: hook',
    '    ok 1 - e',
    '    1..1',
    'not ok 5 - hook',
    '1..5',
  );
  assert.deepEqual(outcomes(report), [
    'skipped a',
    'skipped b',
    'passed group c',
    'failed group d',
    'failed test 4',
    'passed hook e',
    'failed hook',
  ]);
  assert.match(report.tests[3].message, /wanted: 2/);
  assert.match(report.tests[4].message, /got: 5/);
  assert.deepEqual(report.errors, []);
});

test('TAP that skips everything is one skipped test', () => {
  assert.deepEqual(tap('1..0 # SKIP no database'), {
    tests: [{ name: 'SKIP no database', status: 'skipped' }],
    errors: [],
  });
});

test('TAP that is cut short or inconsistent has an error', () => {
  const cases = [
    [['1..3', 'ok 1', 'ok 2'], /planned 3 tests but reported 2/],
    [['1..2'], /planned 2 tests but reported 0/],
    [['ok 1'], /no plan/],
    [['TAP version 13'], /no plan/],
    [['1..2', 'ok 1', 'Bail out! no disk'], /Bail out! no disk/],
    [['1..2', 'ok 1', 'ok 1'], /not valid/],
    [['1..1', 'ok 1', 'ok 2'], /planned 1|not valid/],
    [['ok 1', '1..1', 'not ok 2'], /after its end/],
    [['1..1', 'ok 1', '1..1', 'not ok 1'], /after its end/],
    [['1..1', 'ok 1', 'Bail out!'], /Bail out|after its end/],
    [['1..0', 'not ok 1'], /after its end|not valid|planned 0/],
    [['# Subtest: g', '    1..2', '    ok 1', 'ok 1 - g', '1..1'], /subtest g planned 2/],
    [['# Subtest: g', '    Bail out! deep'], /Bail out! deep/],
  ];
  for (const [lines, expected] of cases)
    assert.match(tap(...lines).errors.join('\n'), expected, lines.join('|'));
});

test('JUnit XML gives each status, nested suites and failure text', () => {
  const report = readJunit(`\uFEFF<?xml version="1.0"?>
    <testsuites><testsuite name="outer" failures="1" errors="1">
      <testcase classname="Tax" name="rounds" time="0.5"/>
      <testcase classname="Tax" name="rounds"><failure message="1 &lt; 2"><![CDATA[at \x1b[31mtax.c:4]]>&#27;</failure></testcase>
      <testsuite name="inner">
        <testcase name="breaks"><error/></testcase>
        <testcase name="waits"><skipped/></testcase>
        <testcase name="to do"><skipped type="todo"/><failure/></testcase>
        <testcase name="wobbles"><flakyFailure message="once"/></testcase>
      </testsuite>
    </testsuite></testsuites>`);
  assert.deepEqual(report.errors, []);
  assert.deepEqual(outcomes(report), [
    'passed Tax rounds',
    'failed Tax rounds',
    'failed outer inner breaks',
    'skipped outer inner waits',
    'skipped outer inner to do',
    'flaky outer inner wobbles',
  ]);
  assert.equal(report.tests[0].durationMs, 500);
  assert.match(report.tests[1].message, /^1 < 2\nat .*tax\.c:4/);
});

test('JUnit XML that is broken or hides a failure has an error', () => {
  const cases = [
    ['', /cannot be read/],
    ['<testsuite><testcase name="a"/>', /cannot be read/],
    ['<html/>', /root is <html>/],
    ['<!DOCTYPE a [<!ENTITY b "c">]><testsuite>&b;</testsuite>', /cannot be read/],
    ['<testsuite errors="2"><testcase name="a"/></testsuite>', /counts 2 failures/],
    ['<testsuite><error message="no set-up"/></testsuite>', /no set-up/],
  ];
  for (const [xml, expected] of cases) assert.match(readJunit(xml).errors.join('\n'), expected, xml);
});
