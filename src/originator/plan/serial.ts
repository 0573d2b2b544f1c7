// What the plan does for a suite that asks for one file at a time.
import type { ListedSuite } from './choose.ts';
import type { PlanRequest } from './request.ts';

/** Leaves `serial` in the listing only if it is to be honoured, and then tells the user. */
export function decideSerial(
  { own, suite, listing }: ListedSuite,
  { settings, notify }: PlanRequest,
): ListedSuite {
  const { serial, serialHolds, ...rest } = listing;
  if (serial === undefined || (settings.workersGiven && !serialHolds)) return { own, suite, listing: rest };
  const prefix = own.name === undefined ? '' : `${own.name}: `;
  const override = serialHolds ? '' : ' To override that, use --workers N.';
  if (listing.files.length > 0)
    notify('info', `${prefix}Each machine runs one file at a time, as ${serial} asks.${override}`);
  return { own, suite, listing };
}

/** Puts serial suites' files back in their framework's order, on which files that take turns may rely. */
export function withSerialOrder<File extends { suite: number }>(
  ordered: File[],
  bySuite: File[][],
  listed: ListedSuite[],
): File[] {
  const turns = bySuite.map((own, index) => (listed[index]?.listing.serial ? own.values() : undefined));
  return ordered.map((file) => turns[file.suite]?.next().value ?? file);
}
