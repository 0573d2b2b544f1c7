// An artifact bundle carries files from a manager to the originator: a run of gzipped chunks, then a label that
// proves them complete. The last chunks hold the list of what is in the others. Messages call it a `parcel`.
import * as z from 'zod';
import { id, projectPath } from './job.ts';

/** A chunk's size before compression. Data that does not shrink must still fit into a message. */
export const CHUNK_BYTES = 512 * 1024;

const count = z.int().nonnegative();

/** The chunks from `from` up to, but without, `to`. */
const span = z.object({ from: count, to: count });
export type Span = z.infer<typeof span>;

export const bundleLabel = z.object({
  id,
  contents: span,
  /** The SHA-256 of the chunks' own, in order. */
  digest: z.string().length(64),
});
export type BundleLabel = z.infer<typeof bundleLabel>;

const artifactFile = z.object({
  path: projectPath,
  /** When it was read, by the listener's clock, to tell the later of two versions. */
  readAtMs: z.number(),
  /** Absent for a file that was removed. */
  span: span.optional(),
  /** A snapshot that the framework wrote with no update asked for, because it found none. */
  unasked: z.boolean().optional(),
});
export type ArtifactFile = z.infer<typeof artifactFile>;

/** The `process` of data that tests wrote into nyc's folder themselves, as those that drive a browser do. */
export const WRITTEN_BY_TESTS = 'tests';

const coverageFile = z.object({ suite: count, process: id, span, forWrapper: z.boolean().optional() });
export type CoverageFile = z.infer<typeof coverageFile>;

export const bundleContents = z.object({
  /** The project's folder on the listener, which paths in coverage data begin with. */
  root: z.string(),
  files: z.array(artifactFile),
  coverage: z.array(coverageFile),
  /** For the project's reporters. */
  results: z.array(z.object({ suite: count, span })).optional(),
  /** The process that keeps this attempt's coverage until it ends. */
  owedBy: z.object({ suite: count, process: id }).optional(),
});
export type BundleContents = z.infer<typeof bundleContents>;
