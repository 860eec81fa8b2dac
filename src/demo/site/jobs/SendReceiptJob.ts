import { Job } from 'wecode-queue';

export default class SendReceiptJob extends Job {
  override delay = 20;

  async handle(_username: string) {
    await new Promise((resolve) => setTimeout(resolve, 1500));
  }
}
