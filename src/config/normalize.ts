// Walks a parsed config beside its schema, and converts what people type to what the schema expects:
// "8" to 8, "yes" to true, `workerSlots` to `worker_slots`, one value to a list of one.
import * as z from 'zod';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { isAssignment, onlyCommand, unquoted } from '../base/text/shell-words.ts';
import type { Document, Node } from './document.ts';
import { nearest } from './nearest.ts';

export interface Context {
  document: Document;
  warnings: string[];
  /** Where in the text each dotted key was found. */
  offsets: Map<string, number>;
}

type Schema = z.core.$ZodType;

const syntaxOf = (schema: Schema): unknown => z.globalRegistry.get(schema)?.reading;
const childKey = (parent: string, key: string | number): string =>
  parent ? `${parent}.${key}` : String(key);
const quoted = (key: string): string => JSON.stringify(key.slice(0, 80));

export function normalize(schema: Schema, node: Node, key: string, context: Context): unknown {
  context.offsets.set(key, node.offset);
  if (schema instanceof z.ZodOptional) {
    return node.type === 'null' ? undefined : normalize(schema.unwrap(), node, key, context);
  }
  if (schema instanceof z.ZodUnion) return normalize(optionFor(schema.options, node), node, key, context);
  if (schema instanceof z.ZodArray) return normalizeList(schema, node, key, context);
  if (node.type === 'array') return [];
  if (node.type !== 'object')
    return node.type === 'null' ? null : normalizeScalar(schema, node, key, context);
  if (schema instanceof z.ZodObject) return normalizeObject(schema.shape, node, key, context);
  if (!(schema instanceof z.ZodRecord)) return {};
  const entries = propertiesOf(node, (name) => name, context);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, normalize(schema.valueType, value, childKey(key, name), context)]),
  );
}

function optionFor(options: readonly Schema[], node: Node): Schema {
  const flag = typeof asBoolean(String(node.value)) === 'boolean';
  const fitting = options.find((option) =>
    node.type === 'object'
      ? option instanceof z.ZodObject
      : node.type === 'array'
        ? option instanceof z.ZodArray
        : flag && (option instanceof z.ZodLiteral || option instanceof z.ZodBoolean),
  );
  return fitting ?? options[0] ?? z.never();
}

function normalizeList(schema: z.ZodArray, node: Node, key: string, context: Context): unknown {
  if (node.type === 'string' && syntaxOf(schema) === 'words') {
    const words = asWords(textAt(node, key, context));
    if (words) return words;
    throw new GorgonError(
      `${context.document.positionAt(node.offset)}: ${quoted(key)} is not run by a shell.`,
      {
        hint: 'Give a list of words. For && or variables, use ["sh", "-c", "…"].',
      },
    );
  }
  if (node.type === 'boolean' || node.type === 'number') return node.value;
  const items = node.type === 'array' ? (node.children ?? []) : [node];
  return items.map((item, index) => normalize(schema.element, item, childKey(key, index), context));
}

function normalizeScalar(schema: Schema, node: Node, key: string, context: Context): unknown {
  const text = textAt(node, key, context);
  if (schema instanceof z.ZodNumber) return node.type === 'string' ? asNumber(text) : node.value;
  if (schema instanceof z.ZodBoolean || schema instanceof z.ZodLiteral) return asBoolean(text);
  if (schema instanceof z.ZodEnum) return text.trim().toLowerCase();
  if (syntaxOf(schema) === 'verbatim') return text;
  // `"log_file": false` names no file called false.
  if (node.type === 'boolean') return node.value;
  if (syntaxOf(schema) === 'path') return asPath(text);
  return syntaxOf(schema) === 'glob' ? asGlob(text) : text.trim();
}

/** A number keeps its digits as typed: a password of 1.10 is not 1.1. */
function textAt(node: Node, key: string, { document }: Context): string {
  if (node.type !== 'string') return document.text.slice(node.offset, node.offset + node.length);
  const text = String(node.value);
  if (!document.lossy || !text.includes('\uFFFD')) return text;
  throw new GorgonError(`${document.positionAt(node.offset)}: ${quoted(key)} holds text that is not UTF-8.`, {
    hint: 'The file seems to be in a Windows code page. Save it as UTF-8.',
  });
}

function normalizeObject(
  shape: Record<string, Schema>,
  node: Node,
  parent: string,
  context: Context,
): object {
  const known = new Map(
    Object.entries(shape).map(([name, schema]) => [canonicalKey(name), { name, schema }]),
  );
  const result: Record<string, unknown> = {};
  for (const [typed, value] of propertiesOf(node, canonicalKey, context)) {
    const key = childKey(parent, typed);
    const field = known.get(canonicalKey(typed));
    if (field) {
      const normalized = normalize(field.schema, value, childKey(parent, field.name), context);
      if (normalized !== undefined) result[field.name] = normalized;
    } else if (!isComment(typed)) {
      const suggestion = nearest(typed, Object.keys(shape));
      const advice = suggestion ? ` Did you mean ${quoted(childKey(parent, suggestion))}?` : '';
      context.warnings.push(
        `${positionOfKey(value, context)}: unknown key ${quoted(key)} is ignored.${advice}`,
      );
    }
  }
  return result;
}

const isComment = (key: string): boolean => /^(\/\/|#|[_$]?comment)/i.test(key);
const positionOfKey = (value: Node, context: Context): string =>
  context.document.positionAt((value.parent ?? value).offset);

function propertiesOf(node: Node, canonical: (key: string) => string, context: Context): [string, Node][] {
  const seen = new Set<string>();
  return (node.children ?? []).flatMap(({ children: [keyNode, value] = [] }): [string, Node][] => {
    if (!keyNode || !value) return [];
    const key = String(keyNode.value);
    if (seen.has(canonical(key)) && !isComment(key)) {
      throw new GorgonError(`${positionOfKey(value, context)}: ${quoted(key)} is given twice.`, {
        hint: 'Keep one of them.',
      });
    }
    seen.add(canonical(key));
    return [[key, value]];
  });
}

// The functions below convert one value. What they do not understand is returned as it came, for the schema
// to refuse.

function asNumber(text: string): number | string {
  // 1.200 could be 1.2 or 1200.
  const plain = /^\+?-?\d+(\.\d+)?$/.test(text.trim()) && !/^[1-9]\d{0,2}\.\d{3}$/.test(text.trim());
  return plain ? Number(text) : text;
}

function asBoolean(text: string): boolean | string {
  if (/^(true|yes|on|1)$/i.test(text.trim())) return true;
  return /^(false|no|off|0)$/i.test(text.trim()) ? false : text;
}

function asPath(text: string): string {
  return text.trim().replaceAll('\\', '/');
}

/** Beside a `/`, a backslash before a bracket or the like is the glob's own escape: `app/\(main\)/*.ts`. */
function asGlob(text: string): string {
  return text.includes('/') ? text.trim().replaceAll(/\\(?![()[\]{}!+@|?])/g, '/') : asPath(text);
}

/** `npm ci --silent` as three words; undefined if it would take a shell to run it. */
function asWords(text: string): string[] | undefined {
  if (text.trim() === '') return [];
  const words = /[$\\`()]/.test(text.replaceAll(/'[^'$\\]*'|"[^"$\\`]*"/g, ''))
    ? undefined
    : onlyCommand(text.replaceAll('\r', ' '));
  return words && !isAssignment(words[0] ?? '') ? words.map((word) => unquoted(word)) : undefined;
}

/** `workerSlots`, `Worker-Slots` and `worker_slots` are one key. */
function canonicalKey(key: string): string {
  return key.toLowerCase().replaceAll(/[\s_-]/g, '');
}
