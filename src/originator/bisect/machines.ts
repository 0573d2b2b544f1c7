// Finds out whether a file that fails alone does so only on some listeners, or under some worker numbers.
import { plural } from '../../base/text/text.ts';
import type { Cause, Difference, Evidence } from '../../protocol/bisect.ts';
import { failureText } from '../../protocol/clues.ts';
import type { Machine } from '../../protocol/machine.ts';
import { confirm } from './confirm.ts';
import { countOf, repeated, type Lab, type Place } from './lab.ts';

const MOST_NAMES = 8;

/** Runs it once on each of the other listeners. They take turns, since they may share a database. */
export async function failuresElsewhere(lab: Lab): Promise<Map<string, boolean>> {
  const names = lab.machines.listeners.map(({ name }) => name).filter((name) => name !== lab.home);
  return tryOn(lab, names, `alone on ${plural(names.length, 'other listener')}`);
}

async function tryOn(lab: Lab, names: string[], title: string): Promise<Map<string, boolean>> {
  const stages = names.map((listener) => [{ listener, slot: 0, files: [lab.target] }]);
  const failures = names.length > 0 ? await lab.try({ title, stages }) : [];
  return new Map(names.map((name, at) => [name, failures[at] === true]));
}

/** `source` is the file's text. */
export async function findListener(lab: Lab, source: string): Promise<Cause | undefined> {
  const { spare } = lab.machines;
  const others = [...(await failuresElsewhere(lab))];
  if (spare && spare !== lab.home && others.every(([, failed]) => failed))
    others.push(...(await tryOn(lab, [spare], 'alone on this machine')));
  const [passesOn] = others.find(([, failed]) => !failed) ?? [];
  if (passesOn === undefined) return undefined;
  const evidence = await compare(lab, { listener: passesOn, slot: 0 }, `alone on ${passesOn}`);
  if (!evidence) return undefined;

  const failure = lab.failure?.attempts.at(-1)?.result;
  const stages = [lab.home, passesOn].map((listener) => [{ listener, slot: 0, files: [lab.target] }]);
  await lab.try({ title: `comparing ${lab.home} with ${passesOn}`, stages, describe: true, confirms: true });
  const [failing, passing] = [lab.described.get(lab.home), lab.described.get(passesOn)];
  const differences =
    failing && passing ? differencesOf(failing, passing, source + (failure ? failureText(failure) : '')) : [];
  const failsOn = [lab.home, ...others.flatMap(([name, failed]) => (failed ? name : []))];
  return { kind: 'listener', failsOn, passesOn, differences, ...evidence };
}

/** A set-up may have made a database for only some of the workers. */
export async function findWorker(lab: Lab): Promise<Cause | undefined> {
  const { listener, workerId: worker } = lab.homePlace;
  if (worker === undefined || worker === 1 || (lab.slotsByListener()[0]?.length ?? 1) === 1) return undefined;
  const [first, title] = [{ listener, slot: 0 }, 'alone in the first worker'];
  const [failed] = await lab.try({ title, stages: [[{ ...first, files: [lab.target] }]] });
  const evidence = failed ? undefined : await compare(lab, first, title);
  return evidence && { kind: 'worker', worker, ...evidence };
}

function compare(lab: Lab, other: Place, title: string): Promise<Evidence | undefined> {
  const stage = [{ ...other, files: [lab.target] }];
  return confirm({
    within: (times) => lab.tryAlone(times, true),
    without: async (times) =>
      countOf(await lab.try({ title, stages: repeated(times, stage), confirms: true })),
  });
}

/** What the file or its failure names comes first. */
function differencesOf(failing: Machine, passing: Machine, text: string): Difference[] {
  const words = new Set(text.match(/[\w.+-]+/g)?.flatMap((word) => [word, ...word.split('.')]));
  const differing = (a: Record<string, string>, b: Record<string, string>): string[] =>
    [...new Set([...Object.keys(a), ...Object.keys(b)])].filter((name) => a[name] !== b[name]).toSorted();
  const installed = ({ programs }: Machine): Record<string, string> =>
    Object.fromEntries(programs.map((name) => [name, 'installed']));
  const [here, there] = [installed(failing), installed(passing)];
  const variable = (name: string): Difference => {
    if (failing.variables[name] === undefined) return [`$${name}`, 'not set', 'set'];
    return [`$${name}`, 'set', passing.variables[name] === undefined ? 'not set' : 'set to another value'];
  };
  const program = (name: string): Difference => [
    name,
    here[name] ?? 'not on PATH',
    there[name] ?? 'not on PATH',
  ];
  const [variables, programs] = [differing(failing.variables, passing.variables), differing(here, there)];
  const named = (names: string[]): string[] => names.filter((name) => words.has(name));
  const unnamed = (names: string[]): string[] =>
    names.filter((name) => !words.has(name)).slice(0, MOST_NAMES);
  return [
    ...named(variables).map(variable),
    ...named(programs).map(program),
    ...differing(failing.facts, passing.facts).map((name): Difference => [
      name,
      failing.facts[name] ?? '',
      passing.facts[name] ?? '',
    ]),
    ...unnamed(variables).map(variable),
    ...unnamed(programs.filter((name) => !here[name])).map(program),
  ];
}
