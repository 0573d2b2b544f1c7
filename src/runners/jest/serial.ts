// Finds out whether a suite asks Jest for one file at a time.
import { availableParallelism } from 'node:os';
import { MANY_CORES, showManyCoresTo } from '../worker-kit/many-cores.ts';
import type { GlobalConfig } from './api.ts';
import { askedWorkers } from './arguments.ts';

/** Call it before Jest reads its config, so that a `maxWorkers` of 1 is always one that was asked for. */
export function hideCoreCount(): void {
  showManyCoresTo('getMaxWorkers');
}

/** The `maxWorkers` that Jest would have chosen without `hideCoreCount`. */
export function realMaxWorkers({ maxWorkers }: GlobalConfig): number {
  const share = maxWorkers / MANY_CORES;
  return share < 0.01 ? maxWorkers : Math.max(1, Math.floor(share * availableParallelism()));
}

/** `config` must have been read after `hideCoreCount`. */
export function serialOption(config: GlobalConfig, dropped: string[]): string | undefined {
  const asked = askedWorkers(dropped);
  if (asked?.count === '1') return asked.option;
  if (config.detectOpenHandles) return "Jest's detectOpenHandles";
  return !asked && config.maxWorkers === 1 ? "Jest's maxWorkers: 1" : undefined;
}
