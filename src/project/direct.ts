// A run of only the frameworks, for a config that names its suites or arguments, or with --no-script. Of the
// test script, only the call and what sets its environment are used.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { shellQuote } from '../base/text/sanitize.ts';
import type { SuiteSettings } from '../config/settings.ts';
import type { Note } from '../protocol/events.ts';
import type { RunnerName } from '../protocol/job.ts';
import { detectOne, runnerOfPaths } from './detect.ts';
import type { OutlinedCall } from './script/outline.ts';
import { TRIVIAL } from './script/programs.ts';
import { plainSuite, readScript, variablesOf, type Script } from './script/script.ts';
import { shellFileWrapper } from './script/shell-file.ts';
import type { ChosenSuite, TestCommand, TestPlan, TestRequest } from './test-plan.ts';

const quoted = (commands: string[]): string => commands.map((command) => `\`${command}\``).join(', ');

export function directPlan(given: SuiteSettings[], request: TestRequest): TestPlan {
  // A command has no use for package.json, which must not stop it even if it is damaged.
  const scriptIn = (cwd: string): Script | undefined => {
    try {
      return readScript(cwd, request);
    } catch (error) {
      if (given.every(({ runner }) => runner === 'command')) return undefined;
      throw error;
    }
  };
  const top = scriptIn('.');
  const used = new Set<OutlinedCall>();
  const scripts = new Map([['.', top]]);
  const suites = given.map((own): ChosenSuite => {
    const folder = join(request.settings.root, own.cwd);
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      const suite = own.name === undefined ? '' : `Suite ${own.name}: `;
      throw new GorgonError(`${suite}There is no folder ${folder}.`, {
        hint: 'Correct the "cwd" of this suite.',
      });
    }
    const script = scripts.has(own.cwd) ? scripts.get(own.cwd) : scriptIn(own.cwd);
    scripts.set(own.cwd, script);
    const named = own.runner ?? runnerOfPaths(own, request);
    const call = callFor({ ...own, runner: named }, script?.outline.calls ?? []);
    const runner = named ?? call?.runner ?? detectOne(folder, request.settings.root);
    if (!script) return { ...own, runner, role: 'required' };
    if (!call) return { ...own, runner, role: 'required', wrapper: fileWrapper(script, runner, request) };
    used.add(call);
    return withCall(
      { ...own, runner, role: 'required' },
      script,
      call,
      own.cwd === '.' ? undefined : top,
      request,
    );
  });
  const notes = [...scripts.values()].flatMap((script) => (script ? leftOut(script, used, given) : []));
  return { commands: [], suites, notes };
}

function callFor(own: SuiteSettings, all: OutlinedCall[]): OutlinedCall | undefined {
  const fitting = all.filter(({ runner }) => !own.runner || runner === own.runner);
  const calls = fitting.filter(({ isAside }) => !isAside);
  if (calls.length < 2) return calls[0] ?? fitting[0];
  if (new Set(calls.map(({ runner }) => runner)).size > 1 || !(own.args ?? own.files)) {
    // Running one of several calls would be green for tests that never ran.
    const typed = quoted(calls.map((call) => call.typed));
    throw new GorgonError(`The test script runs tests more than once: ${typed}.`, {
      hint: 'Let Gorgon run the script, or give each call an entry under "suites" in gorgon.json, with its "runner" and "args".',
    });
  }
  // Each call may have wrappers of its own, so the suite takes those of the call that it is most like.
  const words = (own.args ?? own.files ?? []).map((word) => word.replace(/\/?[*{].*/, ''));
  const likeness = ({ typed }: OutlinedCall): number => words.filter((word) => typed.includes(word)).length;
  return calls.toSorted((a, b) => likeness(b) - likeness(a))[0];
}

/** `top` is the project's own script, whose wrappers also apply to the packages that it runs. */
function withCall(
  suite: ChosenSuite,
  script: Script,
  { line }: OutlinedCall,
  top: Script | undefined,
  request: TestRequest,
): ChosenSuite {
  const inPackage = `cd ${shellQuote(script.folder)} && ${line}`;
  const fromTop = top?.outline.delegations[0]?.wrap(inPackage) ?? inPackage;
  const plain = fromTop === inPackage ? plainSuite(script, suite, request, line) : undefined;
  if (plain) return plain;
  const [cwd, whole] = fromTop === inPackage ? [suite.cwd, line] : ['.', fromTop];
  const env = variablesOf(script, request);
  return {
    ...suite,
    wrapper: { words: ['sh', '-c', whole], shown: whole, cwd, env, texts: [whole], calls: 1 },
  };
}

function fileWrapper(script: Script, runner: RunnerName, request: TestRequest): TestCommand | undefined {
  const { line, shown = '' } = shellFileWrapper(script, runner) ?? {};
  if (line === undefined) return undefined;
  const env = variablesOf(script, request);
  return { words: ['sh', '-c', line], shown, cwd: script.cwd, env, texts: [line], onlyVariables: true };
}

function leftOut({ outline, cwd, name }: Script, used: Set<OutlinedCall>, suites: SuiteSettings[]): Note[] {
  const runsPackages = suites.some((suite) => suite.cwd !== '.');
  const steps = [
    ...outline.others
      .filter(({ program }) => !TRIVIAL.test(program) && program !== 'gorgon')
      .map(({ typed, script }) => (/^(?:pre|post)/.test(script) ? `${script}: ${typed}` : typed)),
    ...(runsPackages ? [] : outline.delegations.map(({ typed }) => typed)),
    ...outline.calls.filter((call) => !used.has(call)).map(({ typed }) => typed),
  ];
  if (steps.length === 0) return [];
  const what = `${quoted([...new Set(steps)])}, of the ${name} script${cwd === '.' ? '' : ` of ${cwd}`}`;
  return [{ kind: 'left_out', what, advice: `--script ${name} runs all of it.` }];
}
