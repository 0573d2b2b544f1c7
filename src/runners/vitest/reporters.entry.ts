// Runs Vitest's reporters on the originator.
import { relative } from 'node:path';
import type { ReportedFile } from '../reporters/reporters.ts';
import { answerReporters, NO_REASON, readResults } from '../reporters/results.ts';
import type { Specification, Vitest } from './api.ts';
import { openVitest } from './instance.ts';
import { replay } from './internals.ts';
import { kindOf, type Saved, type Task } from './reporters.ts';
import { printedUnhandled } from './results.ts';

/** Each part of a split file has all of its tasks, and has skipped those of the other parts. */
function joined<T extends Task>(first: T, others: Task[]): T {
  const ran = [first, ...others].find(({ result }) => result?.state === 'pass') ?? first;
  const tasks = first.tasks?.map((task, at) =>
    joined(
      task,
      others.flatMap((other) => other.tasks?.[at] ?? []),
    ),
  );
  return { ...first, ...ran, ...(tasks && { tasks }) };
}

function linked<T extends Task>(task: T, file: Task = task, suite?: Task): T {
  for (const child of task.tasks ?? []) linked(child, file, task === file ? undefined : task);
  return Object.assign(task, { file, suite });
}

function read(
  { file, project: label = '', results, failure }: ReportedFile,
  vitest: Vitest,
): Saved & { spec: Specification } {
  const [first, ...others] = failure ? [] : results.map((each) => readResults(each) as Saved);
  const name = first?.task.projectName ?? label.replace(/:?typecheck$/, '');
  const project = vitest.projects.find((each) => each.name === name) ?? vitest.getRootProject();
  const isTypecheck = first ? first.task.meta?.typecheck : name !== label;
  const pool = isTypecheck ? 'typescript' : first?.task.pool;
  const spec = project.createSpecification(file, undefined, pool, first?.task.id);
  if (first)
    return {
      spec,
      task: linked(
        joined(
          first.task,
          others.map(({ task }) => task),
        ),
      ),
      unhandled: first.unhandled,
    };
  const result = { state: 'fail', errors: [{ name: 'Error', message: failure, stacks: [] }] };
  const identity = {
    id: spec.taskId,
    name: relative(project.config.root, file),
    filepath: file,
    projectName: name,
  };
  return {
    spec,
    task: linked({ ...identity, type: 'suite', mode: 'run', meta: {}, tasks: [], result }),
    unhandled: [],
  };
}

await answerReporters(async ({ suite, files, failed }) => {
  const { vitest } = await openVitest({ ...suite, coverage: undefined }, { reporter: 'own' });
  const all = files.map((file) => read(file, vitest));
  await replay(vitest, all, (entry) => kindOf(entry, vitest) === 'runs');
  const thrown = vitest.state.getUnhandledErrors().map((error) => printedUnhandled(vitest, error));
  await vitest.close();
  return thrown.join('\n') || (process.exitCode && !failed ? NO_REASON : undefined);
});
