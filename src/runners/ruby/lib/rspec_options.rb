# frozen_string_literal: true

require_relative 'failure'

module GorgonRuby
  # RSpec's options, from `.rspec`, `SPEC_OPTS` and the arguments, less those that Gorgon does not honour.
  module RSpecOptions
    # Gorgon prints the report, and has a `--fail-fast` of its own.
    IGNORED = %i[formatters output_stream profile_examples fail_fast drb drb_port].freeze
    REFUSED = {
      dry_run: '--dry-run would pass without running anything. Use `gorgon start --list`.',
      only_failures: '--only-failures needs the state of one machine. Use `gorgon start --failed`.',
      runner: '--bisect, --drb, --init, --help and --version are for RSpec alone. Leave them out.'
    }.freeze

    # The block gets the options before any is taken out.
    def self.read(args)
      require_rspec
      options = ::RSpec::Core::ConfigurationOptions.new(args)
      REFUSED.each { |key, reason| raise GorgonError, "RSpec's #{reason}" if options.options[key] }
      yield options.options if block_given?
      IGNORED.each { |key| options.options.delete(key) }
      options
    rescue SystemExit => e
      raise GorgonError, "RSpec refuses its arguments: #{e.message}"
    end

    def self.preload
      require 'rspec/core'
      require 'rspec/core/formatters/progress_formatter'
    rescue LoadError
      # `read` tries again with the suite's load path, and reports it.
      nil
    end

    def self.require_rspec
      require 'rspec/core'
    rescue LoadError
      raise GorgonError, 'RSpec is not installed. Add rspec to the Gemfile, or run `gem install rspec`.'
    end
  end
end
