import { HttpError } from '../../router/reply.ts';
import type * as api from '../api/similar.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

function refuse(): never {
  throw new HttpError(501, 'This daemon cannot compare programs');
}

export function similarHandlers(_: Services): Handlers<typeof api> {
  return {
    'POST /assignments/{assignment}/similar': refuse,
    'GET /assignments/{assignment}/similar': refuse,
    'GET /assignments/{assignment}/similar/page': refuse,
    'GET /assignments/{assignment}/similar/{pair}': refuse,
    'PUT /assignments/{assignment}/similar/{pair}/mark': refuse,
    'DELETE /assignments/{assignment}/similar/{pair}/mark': refuse,
  };
}
