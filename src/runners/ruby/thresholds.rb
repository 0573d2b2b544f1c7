# frozen_string_literal: true

# `thresholds.rb ROOT SETTINGS RESULTS…`: has SimpleCov merge the workers' results and judge them. Its exit
# status is SimpleCov's.
require_relative 'lib/bundle'

root, settings, *results = ARGV.slice!(0..)
GorgonRuby::Bundle.enter(root)
# The results are filtered already, and a `.simplecov` file would start measuring.
ENV['SIMPLECOV_NO_DEFAULTS'] = 'yes'
require 'json'
require 'simplecov'

settings = JSON.parse(settings, symbolize_names: true)
SimpleCov.collate(results) do
  coverage_dir settings[:folder]
  formatter SimpleCov::Formatter::SimpleFormatter
  enable_coverage :branch if settings[:thresholds].values.grep(Hash).any? { |limit| limit.key?(:branch) }
  settings[:thresholds].each { |name, limit| public_send(name, limit) }
end
