import type { Done } from '../../src/control/api/common.ts';
import { Refused } from '../../src/control/client.ts';
import type { ApiRequest } from '../../src/control/request.ts';
import { countOf } from '../../src/support/text.ts';
import type { Link } from './link.ts';
import type { Plan } from './screen.ts';

/** Emptying more than this asks for the count to be typed. */
export const MOST_WITH_PLAIN_YES = 50;
const MOST_NAMED = 3;

export function post(link: Link, made: ApiRequest<Done>): Plan {
  return { run: async () => (await link.send(made)).message };
}

/** Does one thing to each of several, and counts the requests that the daemon refused. */
export function postEach(link: Link, requests: ApiRequest<Done>[], did: string, noun: string): Plan['run'] {
  const [first] = requests;
  if (first && requests.length === 1) return post(link, first).run;
  return async () => {
    const refusals: string[] = [];
    for (const made of requests) {
      try {
        await link.send(made);
      } catch (error) {
        if (!(error instanceof Refused)) throw error;
        refusals.push(error.message);
      }
    }
    const done = `${did} ${countOf(requests.length - refusals.length, noun)}`;
    return refusals.length > 0 ? `${done}; ${refusals.length} refused: ${refusals[0]}` : done;
  };
}

/** Lists the first few names, as lines for a question. */
export function nameSome(names: string[], most = MOST_NAMED): string[] {
  const shown = names.slice(0, most).map((name) => `  ${name}`);
  return names.length > most ? [...shown, `  and ${names.length - most} more`] : shown;
}
