import client = require('./client.ts');

export = client;
