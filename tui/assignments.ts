import { LARGEST_WINDOW } from '../src/control/constants.ts';
import { request } from '../src/control/request.ts';
import type { Link } from './model/link.ts';
import type { Command } from './model/palette.ts';

/** What `@` offers. The first is what the operator most likely wants: the latest assignment, or else all again. */
export async function assignmentChoices(link: Link, choose: (id: number | undefined) => void): Promise<Command[]> {
  const { items } = await link.send(request('GET /scoreboards', { limit: LARGEST_WINDOW }));
  const choices = items.map(
    ({ id, name }): Command => ({
      label: `${id} ${name}`,
      keys: id === link.within ? 'chosen' : '',
      run: () => choose(id),
    }),
  );
  const all: Command = { label: 'All assignments', keys: '', run: () => choose(undefined) };
  return link.within === undefined ? choices : [all, ...choices];
}
