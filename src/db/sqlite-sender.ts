import { QueryTypes } from 'sequelize';
import type { Sender } from './database.ts';

export const SQLITE_SENDER: Sender = {
  all: ({ sequelize, within }, statement, bind) =>
    sequelize.query(statement, { bind, type: QueryTypes.SELECT, transaction: within }),
  run: ({ sequelize, within }, statement, bind) =>
    sequelize.query(statement, { bind, type: QueryTypes.BULKUPDATE, transaction: within }),
  async insertRows({ sequelize, within }, statement, bind) {
    const [last, count] = await sequelize.query(statement, { bind, type: QueryTypes.INSERT, transaction: within });
    return Array.from({ length: count }, (_, row) => last - count + 1 + row);
  },
};
