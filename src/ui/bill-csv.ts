import type { OpenBill } from '../billing/bills/open-bill.ts'
import { itemOf } from '../fly/bill-reply.ts'
import { CSV_HEADER, csvOfItems } from './bill-summary.ts'

export async function* billAsCsv({ lines, range }: OpenBill): AsyncGenerator<string> {
  yield CSV_HEADER
  for await (const charges of lines) yield csvOfItems(charges.map((charge) => itemOf(charge, range.asOf)))
}
