/** The package's version. A test keeps it equal to the one in package.json, which a Worker cannot read. */
export const VERSION = '0.4.0'
