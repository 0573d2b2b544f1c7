// A step's record: what its originator leaves on the broker for the other nodes, and for later attempts.
import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { LIMITS } from '../../base/limits.ts';
import { relocateJson } from '../../base/text/relocate.ts';
import type { QueueSpec } from '../../broker/broker.ts';
import { recordPage, type RecordPage } from '../../protocol/ci.ts';
import { decode, encode, type Envelope } from '../../protocol/codec.ts';
import type { RunSummary, Verdict } from '../../protocol/events.ts';
import { addresses, queues } from '../../protocol/names.ts';
import { TIMING } from '../../protocol/timing.ts';

const PAGE_BYTES = 512 * 1024;

// Nodes of one step run the same version of Gorgon, and gzip's checksum proves the text whole.
const summary = z.custom<RunSummary>(
  (value) => z.object({ status: z.string(), verdicts: z.array(z.unknown()) }).safeParse(value).success,
);
const verdicts = z.custom<Verdict[]>(Array.isArray);

const stepRecord = z.object({
  originator: z.string(),
  name: z.string(),
  root: z.string(),
  summary,
  kind: z.enum(['sync', 'other']).optional(),
  /** By job key. `passes` are the files that another attempt need not run. */
  jobs: z.record(z.string(), z.object({ passed: z.boolean(), passes: verdicts })),
  variables: z.record(z.string(), z.string()),
  /** From the name of each of the result cache's files to its content, in base64. */
  cacheFiles: z.record(z.string(), z.string()),
});
export type StepRecord = z.infer<typeof stepRecord>;

export function recordQueue(step: string): QueueSpec {
  return { name: queues.ciRecord(step), address: addresses.ciStep(step), expiresMs: TIMING.ciRecordExpiry };
}

/** Past the limit, the record keeps each file's verdict and little else, so another attempt runs every file. */
export function pagesOf(record: StepRecord): Envelope[] {
  let bytes = packed(record);
  if (!bytes || bytes.length > LIMITS.ciRecordBytes) bytes = gzipSync(JSON.stringify(inShort(record)));
  const pages = Math.ceil(bytes.length / PAGE_BYTES);
  return Array.from({ length: pages }, (_, page) =>
    encode(
      { type: 'record', originator: record.originator, page, pages } satisfies RecordPage,
      bytes.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES),
    ),
  );
}

function packed(record: StepRecord): Buffer | undefined {
  try {
    return gzipSync(JSON.stringify(record), { level: 1 });
  } catch {
    // It is longer than a string may be.
    return undefined;
  }
}

function inShort({ summary: whole, jobs, ...rest }: StepRecord): StepRecord {
  const short = whole.verdicts.map((verdict) => ({ ...verdict, attempts: [], tests: [], errors: [] }));
  return {
    ...rest,
    summary: { ...whole, verdicts: short },
    jobs: Object.fromEntries(Object.entries(jobs).map(([key, { passed }]) => [key, { passed, passes: [] }])),
    cacheFiles: {},
  };
}

/** Puts records together from pages that come in any order, or twice. */
export class RecordReader {
  readonly #pages = new Map<string, Map<number, Buffer>>();
  readonly #root: string;

  /** A record's messages get `root` in place of its originator's folder. */
  constructor(root: string) {
    this.#root = root;
  }

  /** Returns the record that this page completes. */
  add(envelope: Envelope): StepRecord | undefined {
    const decoded = decode(recordPage, envelope);
    if (!decoded.ok) return undefined;
    const { originator, page, pages } = decoded.message;
    const own = this.#pages.get(originator) ?? new Map<number, Buffer>();
    this.#pages.set(originator, own.set(page, decoded.bytes));
    if (own.size < pages) return undefined;
    this.#pages.delete(originator);
    try {
      const bytes = Buffer.concat([...own].toSorted(([a], [b]) => a - b).map(([, each]) => each));
      const record = stepRecord.parse(JSON.parse(gunzipSync(bytes).toString()));
      const local = relocateJson(JSON.stringify(record.summary), record.root, this.#root);
      return { ...record, summary: JSON.parse(local) as RunSummary };
    } catch {
      // A damaged record is as none, so the step runs again.
      return undefined;
    }
  }
}
