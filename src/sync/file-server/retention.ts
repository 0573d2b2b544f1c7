// Which uploads a file server keeps. Each job has a folder of its own, and beside it an empty `.busy` file
// that it keeps renewing and, once it has ended, a `.done` file. Only the server's clock is ever compared.
import { createHash, randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { basename } from 'node:path';

export interface StoredUpload {
  /** `<host>_<label>.<project>.<job>` */
  folder: string;
  /** The name of the project's own folder. */
  label: string;
  project: string;
  usedAt: number;
  done: boolean;
}

export const RENEW_MS = 5 * 60 * 1000;
/** A job that has not renewed its `.busy` file for this long was killed. */
const ABANDONED_MS = 60 * 60 * 1000;
const KEPT_MS = 7 * 24 * 60 * 60 * 1000;
/** CI machines that get a new name for each run would otherwise each leave a copy for a week. */
const MAX_KEPT = 50;
const MAX_BASES = 3;

/** openrsync lists a size of 0 as blanks. */
const LINE =
  /^\S+ +[\d,.]* (\d{4}\/\d\d\/\d\d) ([\d:]{8}) ([a-z\d][a-z\d-]*_([a-z\d-]*)\.([\da-f]{12})\.[\da-f]{12})(\.busy|\.done)?$/gim;

export function newFolderName(root: string): string {
  const plain = (name: string): string => name.replaceAll(/[^A-Za-z\d]+/g, '-').slice(0, 40);
  const project = createHash('sha256').update(`${hostname()}\0${root}`).digest('hex').slice(0, 12);
  const host = plain(hostname()).replace(/^-/, '') || 'host';
  return `${host}_${plain(basename(root))}.${project}.${randomBytes(6).toString('hex')}`;
}

/** Reads `rsync --list-only`, newest first. Entries that Gorgon did not name are skipped. */
export function parseListing(listing: string): StoredUpload[] {
  const found = new Map<string, StoredUpload>();
  for (const [, day = '', time, folder = '', label = '', project = '', status] of listing.matchAll(LINE)) {
    const upload = found.get(folder) ?? { folder, label, project, usedAt: 0, done: false };
    upload.usedAt = Math.max(upload.usedAt, Date.parse(`${day.replaceAll('/', '-')}T${time}Z`));
    upload.done ||= status === '.done';
    found.set(folder, upload);
  }
  return [...found.values()].toSorted((a, b) => b.usedAt - a.usedAt);
}

/** The folders most likely to hold our files: this project's, then those of projects with the same name. */
export function linkBasesFor(mine: StoredUpload, others: StoredUpload[]): string[] {
  const rank = ({ project, done }: StoredUpload): number =>
    (project === mine.project ? 0 : 2) + (done ? 0 : 1);
  return others
    .filter(({ label }) => label === mine.label)
    .toSorted((a, b) => rank(a) - rank(b))
    .slice(0, MAX_BASES)
    .map(({ folder }) => folder);
}

/**
 * The uploads that no job reads, except each project's latest. Once `uploaded`, ours is this project's
 * latest.
 */
export function foldersToRemove(mine: StoredUpload, others: StoredUpload[], uploaded: boolean): string[] {
  const kept = new Set(uploaded ? [mine.project] : []);
  return others.flatMap(({ folder, project, usedAt, done }) => {
    const age = mine.usedAt - usedAt;
    if (!done && age < ABANDONED_MS) return [];
    if (!done || age >= KEPT_MS || kept.has(project) || kept.size >= MAX_KEPT) return [folder];
    kept.add(project);
    return [];
  });
}
