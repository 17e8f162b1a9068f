#!/usr/bin/env node
require('../dist/command')
  .runCommand(process.argv.slice(2))
  .catch((error) => {
    console.error(process.env.DEBUG ? error : error.message);
    process.exit(1);
  });
