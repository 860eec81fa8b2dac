import { RollingHash, TokenHash } from '@dodona/dolos-core';
import { candidatesIn, withoutDeadCode } from './dead-code.ts';
import { LONGEST_SOURCE, type Template } from './findings.ts';
import { inTree } from './grammars.ts';
import { NAME, type ShapeToken, shapesOf } from './shape.ts';
import { familyOf, tokensOf } from './tokens.ts';

/** How many tokens make a fragment. Short ones survive edits, and their rarity says what they are worth. */
export const SHAPE_LENGTH = 7;
const SPELLING_LENGTH = 3;
/** How many names back a name's last use is looked for. */
const NAMES_BACK = 4;

/** A hash for each fragment of a program, in order. */
export interface Fingerprints {
  shape: Int32Array;
  /** The shape, and which of its names are the same. New names change neither. */
  flow: Int32Array;
  /** The words as they were typed, also in comments. */
  spelling: Int32Array;
  /** Of each token of the shape. */
  lines: Int32Array;
  /** The lines that have only dead code. */
  deadLines: number[];
}

const tokenHash = new TokenHash();

function hashesOf(words: string[], length: number): Int32Array {
  const rolling = new RollingHash(length);
  return Int32Array.from(words, (word) => rolling.nextHash(tokenHash.hashToken(word))).subarray(length - 1);
}

function flowOf(shapes: ShapeToken[]): string[] {
  const lastUse = new Map<string, number>();
  let count = 0;
  return shapes.map(({ shape, token }) => {
    if (shape !== NAME) return shape;
    const back = ++count - (lastUse.get(token.text) ?? Number.NEGATIVE_INFINITY);
    lastUse.set(token.text, count);
    return back > NAMES_BACK ? shape : `@${back}`;
  });
}

/** `given` are the words of the problem's templates. */
export async function fingerprintsOf(source: Template, given: Set<string>): Promise<Fingerprints> {
  const { language } = source;
  const text = source.text.slice(0, LONGEST_SOURCE);
  const all = tokensOf(text, familyOf(language));
  const code = all.filter(({ kind }) => kind !== 'comment');
  const candidates = await inTree({ language, text }, code, candidatesIn);
  const live = withoutDeadCode(code, candidates ?? [], given);
  const shapes = shapesOf(live);
  const liveLines = new Set(live.map(({ line }) => line));
  const words = all.flatMap(({ kind, text: own }) => (kind === 'symbol' ? [] : (own.match(/[\p{L}\p{N}_]+/gu) ?? [])));
  const shapeWords = shapes.map(({ shape }) => shape);
  return {
    shape: hashesOf(shapeWords, SHAPE_LENGTH),
    flow: hashesOf(flowOf(shapes), SHAPE_LENGTH),
    spelling: hashesOf(words, SPELLING_LENGTH),
    lines: Int32Array.from(shapes, ({ token }) => token.line),
    deadLines: [...new Set(code.map(({ line }) => line))].filter((line) => !liveLines.has(line)),
  };
}
