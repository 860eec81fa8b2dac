import type { FieldErrors } from '../auth/validation.ts';
import type { Queryable } from '../db/database.ts';
import { fold } from '../support/text.ts';
import { modelsOf } from './models.ts';
import { PLACEHOLDER_DOMAIN } from './people.ts';

// Staff know a student by name, and other systems match grades by address. So nobody may choose a classmate's.

/** By a Latin letter, the other characters that can pass for it. Greek and Cyrillic capitals differ from their small letters. */
const LOOKS_LIKE: Record<string, string> = {
  a: 'аАαΑɑᴀ',
  b: 'вВьΒβʙ',
  c: 'сСϲᴄ',
  d: 'ԁðÐᴅ',
  e: 'еЕΕεᴇ',
  f: 'ϜꜰϝҒ',
  g: 'ɡɢԌ',
  h: 'нНһҺΗħĦʜ',
  j: 'јЈϳͿȷᴊ',
  k: 'кКκΚᴋ',
  l: 'iI1|ıłŁіІӏӀιΙɪʟǀ',
  m: 'мМΜᴍ',
  n: 'пηΝɴ',
  o: '0øØоОοΟσᴏ',
  p: 'рРρΡᴘ',
  q: 'ԛԚ',
  r: 'гʀ',
  s: 'ѕЅꜱ',
  t: 'тТτΤᴛ',
  u: 'υᴜ',
  v: 'νѵѴᴠ',
  w: 'ԝԜѡᴡ',
  x: 'хХχΧ',
  y: 'уУүҮγΥʏ',
  z: 'Ζᴢ',
};
const LATIN = new Map(Object.entries(LOOKS_LIKE).flatMap(([latin, all]) => [...all].map((each) => [each, latin])));

const asLatin = (text: string): string => [...text].map((each) => LATIN.get(each) ?? each).join('');

/** Two names that share a spelling differ only in case, accents, spaces, punctuation, look-alikes or the order of words. */
function spellingsOf(name: string): string[] {
  const visible = name.normalize('NFKD').replace(/[\p{M}\p{Default_Ignorable_Code_Point}]/gu, '');
  return [visible, visible.toLowerCase()].flatMap((text) => {
    const words =
      asLatin(fold(asLatin(text)))
        .replaceAll('ß', 'ss')
        .replaceAll('rn', 'm')
        .match(/[\p{L}\p{N}]+/gu) ?? [];
    return words.length === 0 ? [] : [words.join(''), words.sort().join('')];
  });
}

/** Mail servers ignore a +tag, and some ignore dots. */
const mailboxOf = (address: string): string => fold(address).replace(/\+[^@]*|\./g, '');

/** Whether a letter of another alphabet stands in a Latin word, or a mark turns the text around. */
const isDisguised = (name: string): boolean =>
  /[\u202a-\u202e\u2066-\u2069]/.test(name) ||
  (name.match(/[\p{L}\p{M}\p{Cf}]+/gu) ?? []).some(
    (word) =>
      /\p{sc=Latin}/u.test(word) && /[\p{sc=Cyrl}\p{sc=Grek}\p{sc=Armn}\p{sc=Cher}\p{sc=Copt}\p{sc=Lisu}]/u.test(word),
  );

/** What is wrong with the name and the address that a user has chosen for their own account. */
export async function lookAlikeErrors(
  db: Queryable,
  userId: number,
  { display_name: name, email }: { display_name?: string; email?: string },
): Promise<FieldErrors> {
  if (!name && !email) return {};
  const { User, transaction } = modelsOf(db);
  const users = await User.findAll({ attributes: ['id', 'username', 'displayName', 'email'], raw: true, transaction });
  const own = users.find(({ id }) => id === userId);
  const others = users.filter((user) => user !== own);
  const errors: FieldErrors = {};
  // Namesakes keep the name that staff gave them.
  if (name && name !== own?.displayName) {
    const wanted = spellingsOf(name);
    const isTaken = (text: string | null): boolean => spellingsOf(text ?? '').some((each) => wanted.includes(each));
    if (others.some((user) => isTaken(user.displayName) || isTaken(user.username) || isTaken(user.email)))
      errors.display_name =
        "display_name is too like another user's; if it is yours too, ask your instructor to set it";
    else if (isDisguised(name))
      errors.display_name = 'display_name must not mix alphabets in a word, or change direction';
  }
  if (email && email.toLowerCase() !== own?.email.toLowerCase()) {
    // A school's addresses are often made of usernames, also where the roster has none.
    const wanted = [mailboxOf(email), mailboxOf(email).replace(/@.*/, '')];
    const isTaken = (text: string): boolean => wanted.includes(mailboxOf(text));
    if (
      fold(email).endsWith(PLACEHOLDER_DOMAIN) ||
      others.some((user) => isTaken(user.email) || isTaken(user.username))
    )
      errors.email =
        "email is already taken, or is too like another user's; if it is yours, ask your instructor to set it";
  }
  return errors;
}
