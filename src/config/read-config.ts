// Reads the config file and the secret file as layers, checks each against a schema, and merges them.
import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type * as z from 'zod';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { readDocument } from './document.ts';
import type { Location } from './locate.ts';
import { nearest } from './nearest.ts';
import { normalize, type Context } from './normalize.ts';

export const SECRET_FILE = 'gorgon_secret.json';

/** One file's checked keys. */
export interface Layer<T> {
  values: T;
  warnings: string[];
  /** `file:line` of a dotted key. */
  positionOf: (key: string) => string;
}

/** The config file, if there is one, and then the secret file beside it, which wins. */
export function readLayers<T>(schema: z.ZodType<T>, location: Location): Layer<T>[] {
  const { file, cwd } = location;
  const secret = secretFileOf(location);
  const files = [file, secret !== file && existsSync(secret) ? secret : undefined];
  return files.flatMap((path) => (path ? [readLayer(schema, path, labelOf(path, cwd))] : []));
}

/** Where the secret file belongs. It need not exist. */
export function secretFileOf({ file, folder }: Location): string {
  return join(file ? dirname(file) : folder, SECRET_FILE);
}

function labelOf(file: string, cwd: string): string {
  const near = relative(cwd, file);
  return near && near.length < file.length ? near : file;
}

function readLayer<T>(schema: z.ZodType<T>, file: string, label: string): Layer<T> {
  const document = readDocument(file, label);
  const context: Context = { document, warnings: [], offsets: new Map() };
  const positionOf = (key: string): string => document.positionAt(context.offsets.get(key) ?? 0);
  if (!document.text.trim()) context.warnings.push(`${label} is empty.`);
  const normalized = document.tree ? normalize(schema, document.tree, '', context) : {};
  const values = check(
    schema,
    normalized,
    (key) => `${positionOf(key)}: ${key ? JSON.stringify(key) : 'the config'}`,
  );
  return { values, warnings: context.warnings, positionOf };
}

/**
 * Throws for the first wrong key, which `subjectOf` names. It never shows a value: that could be a password.
 */
export function check<T>(schema: z.ZodType<T>, value: unknown, subjectOf: (key: string) => string): T {
  const result = schema.safeParse(value, { error: describe });
  if (result.success) return result.data;
  const { path, message } = firstIssue(result.error.issues);
  throw new GorgonError(`${subjectOf(path.join('.'))} ${message}.`, {
    hint: "Correct it; Gorgon's docs/reference/config.md describes every key.",
  });
}

const KINDS: Record<string, string> = {
  string: 'text in quotes',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object: { … }',
  record: 'an object: { … }',
};

function describe(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type') return `must be ${KINDS[issue.expected] ?? issue.expected}`;
  if (issue.code === 'invalid_key') return issue.issues[0]?.message;
  if (issue.code !== 'invalid_value') return undefined;
  const names = issue.values.map(String);
  const suggestion = typeof issue.input === 'string' ? nearest(issue.input, names) : undefined;
  return `must be ${names.length > 1 ? 'one of ' : ''}${names.join(', ')}${suggestion ? ` (did you mean ${suggestion}?)` : ''}`;
}

function firstIssue([issue]: z.core.$ZodIssue[]): { path: PropertyKey[]; message: string } {
  if (issue?.code !== 'invalid_union') return issue ?? { path: [], message: 'is not valid' };
  const issues = issue.errors.map(firstIssue);
  const inner = issues.find(({ path }) => path.length > 0);
  if (inner) return { path: [...issue.path, ...inner.path], message: inner.message };
  const message = issues.map((each) => each.message).join(', or ');
  return { path: issue.path, message: message.replaceAll('or must be', 'or') };
}

/** Objects merge key by key; anything else, a list too, is replaced. */
export function mergeLayers<T extends object>(layers: Layer<T>[]): Partial<T> {
  return layers.reduce<Partial<T>>((merged, layer) => deepMerge(merged, layer.values), {});
}

function deepMerge<T extends object>(base: T, over: T): T {
  const merged = Object.entries(over).map(([key, value]: [string, unknown]): [string, unknown] => {
    const under: unknown = Reflect.get(base, key);
    return [key, isMap(under) && isMap(value) ? deepMerge(under, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

const isMap = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
