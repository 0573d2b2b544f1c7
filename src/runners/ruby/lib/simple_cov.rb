# frozen_string_literal: true

module GorgonRuby
  # Where the project has started SimpleCov, each worker saves its result for the originator, and no process makes a
  # report of its own.
  module SimpleCovData
    THRESHOLDS = %i[minimum_coverage minimum_coverage_by_file maximum_coverage_drop].freeze

    class << self
      def running?
        defined?(::SimpleCov.running) && ::SimpleCov.running
      end

      # Call it in the host. A fork's counts start at zero, so what loading the suite covered is kept for the workers.
      def note_preloaded
        return unless running?

        @preloaded = ::SimpleCov::Result.new(::SimpleCov::ResultAdapter.call(::Coverage.peek_result)).to_hash
      end

      def save(folder)
        return unless running?

        ::SimpleCov.use_merging(false)
        limits = THRESHOLDS.to_h { |name| [name, ::SimpleCov.public_send(name)] }
        data = {
          folder: File.expand_path(::SimpleCov.coverage_dir, ::SimpleCov.root),
          thresholds: limits.select { |_, limit| limit.is_a?(Hash) ? limit.any? : ![0, 100].include?(limit) },
          preloaded: @preloaded&.values&.first,
          own: ::SimpleCov.result.to_hash.values.first
        }
        require 'json'
        Dir.mkdir(folder)
        File.write(File.join(folder, 'simplecov.json'), ::JSON.generate(data))
      end

      # Whether the block is the one by which SimpleCov's minitest plugin makes its report.
      def report?(block)
        block.source_location&.first&.end_with?('/minitest/simplecov_plugin.rb')
      end

      def silence
        ::SimpleCov.running = false if running?
      end
    end
  end
end
