import type { Settings } from '../src/config/settings.ts';
import type { Answer } from '../src/control/http.ts';
import { buildRouter } from '../src/control/routes.ts';
import type { Services } from '../src/control/services.ts';
import type { Reply } from '../src/router/reply.ts';
import { addStudentPages, withPages } from '../src/student/pages.ts';

const isOverTls = ({ tlsCert, publicUrl }: Settings): boolean =>
  tlsCert !== undefined || (publicUrl?.startsWith('https:') ?? false);

/** Answers with the operations, the config file's routes and, on a site without the web app, the students' pages. */
export async function buildAnswer(services: Services): Promise<Answer> {
  const { settings, site, readers } = services;
  const router = await buildRouter(services);
  if (settings.wecode) return (request) => router.run(request);
  return addStudentPages(router, {
    isOverTls: isOverTls(settings),
    readSite: () => site.read(readers),
  });
}

/** A student who submits during a restart gets a page that holds their program. */
export function answerWhileStarting(settings: Settings, refusal: () => Reply): Answer {
  const answer: Answer = async () => refusal();
  return settings.wecode ? answer : withPages(answer, { isOverTls: isOverTls(settings) });
}
