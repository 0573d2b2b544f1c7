// What a project is, as its own files tell: manifest.ts reads package.json, monorepo.ts its packages, script/
// its test script, detect.ts its frameworks, and init/ writes a config for it. This file decides from those
// what a run consists of: the project's own test command, and a suite for each language that the command
// leaves out.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { withoutSecrets } from '../base/process/environment.ts';
import type { SuiteSettings } from '../config/settings.ts';
import type { RunnerName } from '../protocol/job.ts';
import { runnerNamed } from '../runners/registry.ts';
import type { OwnTests } from '../runners/runner.ts';
import { detectEach, noFramework, runnerOfPaths } from './detect.ts';
import { directPlan } from './direct.ts';
import { readManifest } from './manifest.ts';
import { packagesCommand, topTestsNote } from './monorepo.ts';
import { commandOf, mayCall, plainSuite, readScript, type Script } from './script/script.ts';
import type { ChosenSuite, TestCommand, TestPlan, TestRequest } from './test-plan.ts';

/** Where a Ruby or Python app usually keeps a JavaScript package. */
const FRONT_ENDS = ['frontend', 'front-end', 'client', 'web', 'webapp', 'ui', 'assets', 'js', 'javascript'];

export async function chooseTests(request: TestRequest): Promise<TestPlan> {
  const { settings } = request;
  const [given = { cwd: '.', env: {} }] = settings.suites;
  if (settings.scriptGiven)
    return ownTests({ cwd: '.', env: settings.env }, readScript('.', request), request);
  const isConfigured = given.name !== undefined || given.args || given.runner === 'command';
  if (isConfigured || settings.script === false) return directPlan(settings.suites, request);

  const script = readScript('.', request);
  const runner = given.runner ?? runnerOfPaths(given, request);
  const own = { ...given, runner };
  const runners = script?.outline.calls.map((call) => call.runner) ?? [];
  // With `files`, several calls of one framework would each run all of them.
  const repeats = given.files && runners.length > 1 && new Set(runners).size === 1;
  // They also stand in for a Rakefile's tasks, which may make such calls.
  const replacesTasks = given.files && runner && runnerNamed(runner).ownTests;
  if (script && !repeats && !replacesTasks && (!runner || (await mayCall(script, runner))))
    return ownTests(own, script, request);
  if (!runner && !given.files) return ownTests(own, undefined, request);

  const direct = directPlan([own], request);
  // Whoever names files of another language expects no word of the script.
  const plan = given.runner || given.files ? direct : { ...direct, notes: [] };
  if (!runner || given.files) return plan;
  const { commands, suite, note } = await testsOfRunner(runner, request);
  const suites = plan.suites.flatMap((each) => (suite ? { ...each, runner: suite } : []));
  return { commands, suites, notes: note ? [...plan.notes, note] : plan.notes };
}

/** The script or, with none, what the project's files show. */
async function ownTests(
  own: SuiteSettings,
  script: Script | undefined,
  request: TestRequest,
): Promise<TestPlan> {
  const { settings } = request;
  const plan: TestPlan = { commands: [], suites: [], notes: [] };
  const plain = script && plainSuite(script, own, request);
  const command = script ? commandOf(script) : await packagesCommand(settings.root, request.env);
  const direct = (): ChosenSuite[] => {
    const isDetected = own.runner ?? detectEach(settings.root, ['javascript']).length > 0;
    return isDetected || script?.outline.calls.length ? directPlan([own], request).suites : [];
  };
  if (plain) plan.suites.push({ ...plain, native: command });
  else if (command) plan.commands.push({ ...command, direct });
  if (command && !script) plan.notes.push(...topTestsNote(settings.root));
  const onlyJavaScript =
    command && request.paths.length > 0 && request.paths.every((path) => /\.[cm]?[jt]sx?$/.test(path));
  // The script may call only a part of what `ruby` stands for.
  if ((own.runner && own.runner !== 'ruby') || own.files || settings.script !== undefined || onlyJavaScript)
    return plan;

  const runners = own.runner ? [own.runner] : detectEach(settings.root, ['ruby', 'python']);
  // Without a package.json here, any JavaScript of a Ruby or Python project is a package further down.
  if (!command && (runners.length === 0 || existsSync(join(settings.root, 'package.json'))))
    runners.unshift(...detectEach(settings.root, ['javascript']));
  for (const runner of runners) {
    const readsScript = runnerNamed(runner).ownTests !== undefined;
    if (script && !readsScript && (await mayCall(script, runner, 'or its language'))) continue;
    const { commands, suite, note } = await testsOfRunner(runner, request, script);
    plan.commands.push(...commands);
    if (suite) plan.suites.push({ ...own, runner: suite, role: 'extra' });
    if (note) plan.notes.push(note);
  }
  if (plan.commands.length + plan.suites.length === 0) {
    const idle = readScript('.', request, 'even if it only prints');
    if (!idle) throw noFramework(settings.root);
    plan.commands.push(commandOf(idle));
  } else if (!command && runners.every((runner) => runnerNamed(runner).language !== 'javascript'))
    plan.commands.push(...frontEndCommands(request));
  return withRoles(plan);
}

/** A suite that is all of the run must have tests. One among others needs a name. */
function withRoles(plan: TestPlan): TestPlan {
  const isAlone = plan.commands.filter(({ prepares }) => !prepares).length + plan.suites.length === 1;
  if (isAlone) return { ...plan, suites: plan.suites.map((suite) => ({ ...suite, role: 'required' })) };
  return {
    ...plan,
    commands: plan.commands.map((command) => ({ ...command, calls: undefined })),
    suites: plan.suites.map((suite) => ({ ...suite, name: suite.runner })),
  };
}

async function testsOfRunner(
  runner: RunnerName,
  { settings, env, signal = new AbortController().signal }: TestRequest,
  script?: Script,
): Promise<Omit<OwnTests, 'commands'> & { commands: TestCommand[] }> {
  const own = await runnerNamed(runner).ownTests?.({
    folder: settings.root,
    env: { ...withoutSecrets(env), ...settings.env },
    script: script?.texts.join('\n') ?? '',
    signal,
  });
  if (!own) return { commands: [], suite: runner };
  return {
    ...own,
    commands: own.commands.map((each) => ({ ...each, shown: each.words.join(' '), cwd: '.' })),
  };
}

function frontEndCommands(request: TestRequest): TestCommand[] {
  return FRONT_ENDS.flatMap((cwd) => {
    const folder = join(request.settings.root, cwd);
    const script = existsSync(join(folder, 'package.json')) ? readScript(cwd, request) : undefined;
    if (!script) return [];
    // Whoever has not installed its packages does not run its tests. The summary names them.
    const { dependencies, devDependencies } = readManifest(folder);
    const isInstalled =
      Object.keys({ ...dependencies, ...devDependencies }).length === 0 ||
      ['node_modules', '.pnp.cjs', '../node_modules'].some((name) => existsSync(join(folder, name)));
    return isInstalled ? commandOf(script) : [];
  });
}
