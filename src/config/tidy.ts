// Walks a document beside its schema, and brings what people type to the form that the schema expects.
import * as z from 'zod';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { Document, Node } from './document.ts';
import { nearest } from './nearest.ts';
import { asBoolean, asGlob, asNumber, asPath, asWords, keyForm } from './spellings.ts';

export interface Walk {
  document: Document;
  warnings: string[];
  /** Where in the text each dotted key was found. */
  offsets: Map<string, number>;
}

type Schema = z.core.$ZodType;

const readingOf = (schema: Schema): unknown => z.globalRegistry.get(schema)?.reading;
const below = (parent: string, key: string | number): string => (parent ? `${parent}.${key}` : String(key));
const quoted = (key: string): string => JSON.stringify(key.slice(0, 80));

export function tidy(schema: Schema, node: Node, key: string, walk: Walk): unknown {
  walk.offsets.set(key, node.offset);
  if (schema instanceof z.ZodOptional) {
    return node.type === 'null' ? undefined : tidy(schema.unwrap(), node, key, walk);
  }
  if (schema instanceof z.ZodUnion) return tidy(optionFor(schema.options, node), node, key, walk);
  if (schema instanceof z.ZodArray) return tidyList(schema, node, key, walk);
  if (node.type === 'array') return [];
  if (node.type !== 'object') return node.type === 'null' ? null : tidyScalar(schema, node, key, walk);
  if (schema instanceof z.ZodObject) return tidyObject(schema.shape, node, key, walk);
  if (!(schema instanceof z.ZodRecord)) return {};
  const entries = propertiesOf(node, (name) => name, walk);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, tidy(schema.valueType, value, below(key, name), walk)]),
  );
}

function optionFor(options: readonly Schema[], node: Node): Schema {
  const flag = typeof asBoolean(String(node.value)) === 'boolean';
  const fitting = options.find((option) =>
    node.type === 'object'
      ? option instanceof z.ZodObject
      : flag && (option instanceof z.ZodLiteral || option instanceof z.ZodBoolean),
  );
  return fitting ?? options[0] ?? z.never();
}

function tidyList(schema: z.ZodArray, node: Node, key: string, walk: Walk): unknown {
  if (node.type === 'string' && readingOf(schema) === 'words') {
    const words = asWords(textAt(node, key, walk));
    if (words) return words;
    throw new GorgonError(`${walk.document.place(node.offset)}: ${quoted(key)} is not run by a shell.`, {
      hint: 'Give a list of words. For && or variables, use ["sh", "-c", "…"].',
    });
  }
  if (node.type === 'boolean' || node.type === 'number') return node.value;
  const items = node.type === 'array' ? (node.children ?? []) : [node];
  return items.map((item, index) => tidy(schema.element, item, below(key, index), walk));
}

function tidyScalar(schema: Schema, node: Node, key: string, walk: Walk): unknown {
  const text = textAt(node, key, walk);
  if (schema instanceof z.ZodNumber) return node.type === 'string' ? asNumber(text) : node.value;
  if (schema instanceof z.ZodBoolean || schema instanceof z.ZodLiteral) return asBoolean(text);
  if (schema instanceof z.ZodEnum) return text.trim().toLowerCase();
  if (readingOf(schema) === 'verbatim') return text;
  // `"log_file": false` names no file called false.
  if (node.type === 'boolean') return node.value;
  if (readingOf(schema) === 'path') return asPath(text);
  return readingOf(schema) === 'glob' ? asGlob(text) : text.trim();
}

/** A number keeps its digits as typed: a password of 1.10 is not 1.1. */
function textAt(node: Node, key: string, { document }: Walk): string {
  if (node.type !== 'string') return document.text.slice(node.offset, node.offset + node.length);
  const text = String(node.value);
  if (!document.lossy || !text.includes('\uFFFD')) return text;
  throw new GorgonError(`${document.place(node.offset)}: ${quoted(key)} holds text that is not UTF-8.`, {
    hint: 'The file seems to be in a Windows code page. Save it as UTF-8.',
  });
}

function tidyObject(shape: Record<string, Schema>, node: Node, parent: string, walk: Walk): object {
  const known = new Map(Object.entries(shape).map(([name, schema]) => [keyForm(name), { name, schema }]));
  const result: Record<string, unknown> = {};
  for (const [typed, value] of propertiesOf(node, keyForm, walk)) {
    const key = below(parent, typed);
    const field = known.get(keyForm(typed));
    if (field) {
      const tidied = tidy(field.schema, value, below(parent, field.name), walk);
      if (tidied !== undefined) result[field.name] = tidied;
    } else if (!isComment(typed)) {
      const guess = nearest(typed, Object.keys(shape));
      const advice = guess ? ` Did you mean ${quoted(below(parent, guess))}?` : '';
      walk.warnings.push(`${placeOfKey(value, walk)}: unknown key ${quoted(key)} is ignored.${advice}`);
    }
  }
  return result;
}

const isComment = (key: string): boolean => /^(\/\/|#|[_$]?comment)/i.test(key);
const placeOfKey = (value: Node, walk: Walk): string => walk.document.place((value.parent ?? value).offset);

function propertiesOf(node: Node, formOf: (key: string) => string, walk: Walk): [string, Node][] {
  const seen = new Set<string>();
  return (node.children ?? []).flatMap(({ children: [keyNode, value] = [] }): [string, Node][] => {
    if (!keyNode || !value) return [];
    const key = String(keyNode.value);
    if (seen.has(formOf(key)) && !isComment(key)) {
      throw new GorgonError(`${placeOfKey(value, walk)}: ${quoted(key)} is given twice.`, {
        hint: 'Keep one of them.',
      });
    }
    seen.add(formOf(key));
    return [[key, value]];
  });
}
