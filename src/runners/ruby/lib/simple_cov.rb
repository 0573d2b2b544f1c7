# frozen_string_literal: true

module GorgonRuby
  # Where the project has started SimpleCov, each worker hands its result to the originator, and no process
  # reports on its own part.
  module SimpleCovData
    class << self
      def running?
        defined?(::SimpleCov.running) && ::SimpleCov.running
      end

      # In the host. A fork's counts start at zero, so what loading the helpers covered is kept for the workers.
      def note_preloaded
        return unless running?

        @preloaded = ::SimpleCov::Result.new(::SimpleCov::ResultAdapter.call(::Coverage.peek_result)).to_hash
      end

      def save(folder)
        return unless running?

        ::SimpleCov.use_merging(false)
        limits = [::SimpleCov.minimum_coverage, ::SimpleCov.minimum_coverage_by_file, ::SimpleCov.maximum_coverage_drop]
        data = {
          folder: File.expand_path(::SimpleCov.coverage_dir, ::SimpleCov.root),
          hasThresholds: limits.any? { |limit| limit.is_a?(Hash) && limit.any? },
          preloaded: @preloaded&.values&.first,
          own: ::SimpleCov.result.to_hash.values.first
        }
        require 'json'
        Dir.mkdir(folder)
        File.write(File.join(folder, 'simplecov.json'), ::JSON.generate(data))
      end

      def silence
        ::SimpleCov.running = false if running?
      end
    end
  end
end
