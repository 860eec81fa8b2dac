import { Job } from 'wecode-queue';

export default class ExportGradesJob extends Job {
  override tries = 2;

  handle(className: string) {
    throw new Error(`The sample registrar refuses the grades of ${className}`);
  }
}
