// Which files must take turns on a machine, by the wish of their suite or of their framework's project.
import type { Job, Task } from '../protocol/job.ts';
import { RUNNERS } from '../runners/registry.ts';

export interface LocalTask extends Task {
  /** No two tasks with the same value run at once. */
  turn?: string;
  /** Its whole suite takes turns, and so keeps to one worker. */
  serial?: boolean;
}

export function withTurn({ suites }: Job, task: Task): LocalTask {
  const suite = suites[task.suite];
  if (!suite) return task;
  const runner = RUNNERS.find(({ name }) => name === suite.runner);
  const marked = runner?.runsAlone?.(suite, task.project) ? { ...task, alone: true } : task;
  if (suite.serial) return { ...marked, serial: true, turn: String(task.suite) };
  const inTurn = runner?.runsInTurn?.(suite, task.project);
  return inTurn ? { ...marked, turn: `${task.suite} ${task.project}` } : marked;
}
