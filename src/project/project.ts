// What a project is, as its own files tell: manifest.ts reads package.json, monorepo.ts its packages, script/
// its test script, and init/ writes a config for it. This file decides from those which framework a suite
// uses, with which arguments and variables.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { withoutSecrets } from '../base/process/environment.ts';
import type { ProjectSettings, SuiteSettings } from '../config/settings.ts';
import type { Notify } from '../protocol/events.ts';
import type { RunnerName, Suite } from '../protocol/job.ts';
import { runnerNamed, RUNNERS } from '../runners/registry.ts';
import { readManifest } from './manifest.ts';
import { testedPackages } from './monorepo.ts';
import { firstFew } from './paths.ts';
import type { Expansions } from './script/expansions.ts';
import { readTestScript, type ScriptCall, type TestScript } from './script/test-script.ts';

export interface SuiteRequest {
  settings: ProjectSettings;
  env: NodeJS.ProcessEnv;
  /** Files, folders or globs; none for the whole suite. */
  paths: string[];
  /** What followed `--`. */
  frameworkArgs: string[];
  /** Is told of the variables that the test script expands. */
  expansions?: Expansions;
  notify: Notify;
}

const listed = (commands: string[]): string => commands.map((command) => `\`${command}\``).join(', ');
const whole = ({ typed }: ScriptCall): string => [...typed.variables, typed.call].join(' ');

export async function resolveSuite(given: SuiteSettings, request: SuiteRequest): Promise<Suite> {
  const own = { ...given, runner: given.runner ?? runnerOfPaths(given, request.paths) };
  const { settings, env, frameworkArgs } = request;
  const cwd = join(settings.root, own.cwd);
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
    throw new GorgonError(`There is no folder ${cwd}.`, { hint: 'Correct the "cwd" of this suite.' });
  }

  const usesScript = !own.runner || runnerNamed(own.runner).fromScript;
  const script = usesScript ? await testScriptIn(cwd, env) : { calls: [], leftOut: [] };
  const calls = script.calls.filter((call) => !own.runner || call.runner === own.runner);
  for (const { words } of calls) request.expansions?.note(words, env, cwd);
  refuseSeveral(calls, own);
  const call = calls.length === 1 ? calls[0] : undefined;
  if (calls.length === 0 && !(own.runner ?? own.files ?? own.name)) await warnOfPackages(cwd, request.notify);
  const runner = own.runner ?? calls[0]?.runner ?? detect(cwd, settings.root);
  describe(script, call, own, request);

  const passed = Object.fromEntries(settings.passEnv.map((name) => [name, env[name]]));
  const variables = Object.entries(withoutSecrets({ ...passed, ...call?.env, ...own.env }));
  return {
    name: own.name ?? runner,
    runner,
    cwd: own.cwd,
    args: [...(own.args ?? call?.args ?? []), ...frameworkArgs],
    ...(call?.dropped.length && { dropped: call.dropped }),
    nodeArgs: call?.nodeArgs ?? [],
    env: Object.fromEntries(variables.filter((entry): entry is [string, string] => entry[1] !== undefined)),
    ...coverageOf(runner, call, cwd, request),
    ...(runner === 'command' && own.command && { command: own.command }),
  };
}

export function testScriptIn(cwd: string, env: NodeJS.ProcessEnv): Promise<TestScript> {
  return readTestScript(readManifest(cwd), { cwd, env: withoutSecrets(env), runners: RUNNERS });
}

async function warnOfPackages(cwd: string, notify: Notify): Promise<void> {
  const members = await testedPackages(cwd);
  if (members.length === 0) return;
  const names = firstFew(
    members.map((member) => join(cwd, member)),
    cwd,
    'other package',
  );
  notify(
    'warning',
    `The test scripts of ${names} do not run. List them under "suites" in gorgon.json, as "gorgon init" does.`,
  );
}

/** Named files outrank package.json: that of a Rails app, and its test script, are about its JavaScript. */
function runnerOfPaths({ files, name }: SuiteSettings, paths: string[]): RunnerName | undefined {
  const named = (files ?? (name === undefined ? paths : [])).filter((glob) => !glob.startsWith('!'));
  if (named.length === 0) return undefined;
  return RUNNERS.find(({ ownsPath }) => named.every((glob) => ownsPath?.test(glob)))?.name;
}

function coverageOf(
  runner: RunnerName,
  call: ScriptCall | undefined,
  cwd: string,
  { settings, notify }: SuiteRequest,
): Pick<Suite, 'coverage'> {
  if (!settings.coverage && !call?.coverageArgs) return {};
  const tool = runnerNamed(runner).coverage;
  if (!tool)
    notify(
      'warning',
      `--coverage does nothing for the ${runner} runner. "artifacts" can copy data files back.`,
    );
  tool?.check?.(cwd);
  return tool ? { coverage: { args: call?.coverageArgs ?? [] } } : {};
}

/** Running one of several calls would be green for tests that never ran. */
function refuseSeveral(calls: ScriptCall[], own: SuiteSettings): void {
  const oneFramework = new Set(calls.map(({ runner }) => runner)).size === 1;
  if (calls.length < 2 || (oneFramework && (own.args ?? own.files))) return;
  throw new GorgonError(`The test script runs tests more than once: ${listed(calls.map(whole))}.`, {
    hint: 'Give each an entry under "suites" in gorgon.json, with its "runner" and "args".',
  });
}

function detect(cwd: string, root: string): RunnerName {
  // In a monorepo, the framework is often a dependency of the root alone.
  for (const folder of new Set([cwd, root])) {
    const manifest = readManifest(folder);
    const found = RUNNERS.filter((runner) => runner.detect(folder, manifest)).map(({ name }) => name);
    // Node's own runner needs no installing, so any framework that was installed outranks it.
    const [first, ...others] = found.length > 1 ? found.filter((name) => name !== 'node') : found;
    if (first && others.length === 0) return first;
    if (first) {
      throw new GorgonError(`Several test frameworks fit ${folder}: ${[first, ...others].join(', ')}.`, {
        hint: `Choose one with --runner ${first}, or list them under "suites" in gorgon.json.`,
      });
    }
  }
  const names = RUNNERS.map(({ name }) => name).filter((name) => name !== 'command');
  throw new GorgonError(`Found no test framework in ${cwd}.`, {
    hint: `Run Gorgon in your project, or name one with --runner (${names.join(', ')}). For any other, set "command" and "files" in gorgon.json.`,
  });
}

function describe(
  script: TestScript,
  call: ScriptCall | undefined,
  own: SuiteSettings,
  { notify, expansions }: SuiteRequest,
): void {
  const shown = (words: string[]): string[] =>
    words.flatMap(
      (text) => expansions?.asTyped(text) ?? text.split(' ').map((word) => expansions?.asTyped(word) ?? word),
    );
  if (own.args) {
    const taken = [...(call?.typed.variables ?? []), ...shown(call?.nodeArgs ?? [])];
    if (taken.length > 0) notify('info', `From the test script: ${taken.join(' ')}`);
    return;
  }
  if (call && (whole(call).includes(' ') || script.leftOut.length > 0)) {
    const without = call.dropped.length > 0 ? ` (without ${shown(call.dropped).join(' ')})` : '';
    notify('info', `From the test script: ${whole(call)}${without}`);
  }
  const leftOut = [...script.leftOut, ...script.calls.filter((other) => other !== call).map(whole)];
  // Whoever chose both the runner and the files has replaced a script that is for something else.
  if (leftOut.length === 0 || (!call && own.runner && own.files)) return;
  const advice = call
    ? 'Gorgon runs only the tests.'
    : 'Set "args" and "env" in gorgon.json if the tests need them.';
  notify('warning', `Left out of the test script: ${listed(leftOut)}. ${advice}`);
}
