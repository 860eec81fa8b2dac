import type { Done } from './api/common.ts';
import type { Mend } from './api/mending.ts';
import { type ApiRequest, request } from './request.ts';

/** The request that makes a mend, for the command line and the console. `replaces` is the version that was previewed. */
export function mendRequest(problem: number, mend: Mend, replaces: string): ApiRequest<Done> {
  const named = { problem, replaces };
  switch (mend.part) {
    case 'answers': {
      const [first, ...others] = mend.answers;
      return first && others.length === 0
        ? request('PUT /problems/{problem}/tests/{test}/answer', { ...named, ...first })
        : request('PUT /problems/{problem}/answers', { ...named, answers: mend.answers });
    }
    case 'input':
      return request('PUT /problems/{problem}/tests/{test}/input', {
        ...named,
        test: mend.test,
        content: mend.content,
      });
    case 'checker':
      return request('PUT /problems/{problem}/checker', { ...named, content: mend.content });
    case 'limit': {
      const { part: _, ...limits } = mend;
      return request('PUT /problems/{problem}/limits/{language}', { ...named, ...limits });
    }
    case 'drop':
      return request('DELETE /problems/{problem}/tests/{test}', { ...named, test: mend.test });
    case 'version':
      return request('POST /problems/{problem}/versions/{version}/restore', { ...named, version: mend.version });
  }
}
