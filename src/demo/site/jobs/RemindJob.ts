import { Job } from 'wecode-queue';

export default class RemindJob extends Job {
  handle() {}

  override schedule() {
    return this.every('minute');
  }
}
